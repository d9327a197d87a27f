/* The common header of MRT, the format of routing archives (RFC 6396, 2 and 3). */
#pragma once

#include "parsers/cursor.h"

enum mrt_type { MRT_TABLE_DUMP = 12, MRT_TABLE_DUMP_V2 = 13, MRT_BGP4MP = 16, MRT_BGP4MP_ET = 17 };

/* The format sets no limit. This one leaves room for a prefix with 65,535 ordinary paths. */
enum { MRT_HEADER_OCTETS = 12, MRT_MAX_OCTETS = 16 * 1024 * 1024 };

struct mrt_record {
    int64_t time_us;
    uint16_t type, subtype;
    uint64_t length; /* with the header; 0 until that is whole */
    struct cursor whole, body;
};

enum mrt_framing { MRT_WHOLE, MRT_INCOMPLETE, MRT_BAD_TYPE, MRT_TOO_LONG };

/* Looks at the record at the start of `stream`. MRT has no marker, so a type that was never
 * assigned is the sign that the stream is out of step. */
enum mrt_framing mrt_frame(struct cursor stream, struct mrt_record *record);
/* Whether a file that starts with these bytes is MRT. */
bool mrt_recognise(struct cursor head);
