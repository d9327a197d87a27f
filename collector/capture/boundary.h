/* Tells whether a BMP or BGP message starts at some place in a stream. */
#pragma once

#include "parsers/cursor.h"

enum wire_protocol { WIRE_UNKNOWN, WIRE_BMP, WIRE_BGP };

enum likeness { UNLIKE, TOO_SHORT_TO_TELL, LIKE };

struct boundary {
    enum likeness likeness;
    enum wire_protocol protocol;
    size_t length; /* of the message, if LIKE; it may not all be there */
    uint8_t type;
};

/* Where a message is expected: only the framing counts. WIRE_UNKNOWN allows both protocols. */
struct boundary boundary_expect(enum wire_protocol protocol, struct cursor bytes);
/* Where one is sought: also a known type, and as much of its layout as `bytes` can show. */
struct boundary boundary_suspect(enum wire_protocol protocol, struct cursor bytes);
