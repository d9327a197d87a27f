/* A captured frame, through any tunnels, down to its TCP segment. Checksums are not verified: a
 * capture on the sending host sees them before the network card fills them in. */
#pragma once

#include "parsers/address.h"
#include "parsers/packet/link.h"

enum { SEGMENT_FIN = 0x01, SEGMENT_SYN = 0x02, SEGMENT_RST = 0x04, SEGMENT_ACK = 0x10 };

/* It has no padding, so it can be compared and hashed as bytes. */
struct tcp_end {
    struct address address;
    uint8_t zero;
    uint16_t port;
};

struct segment {
    struct tcp_end source, destination;
    uint32_t sequence, acknowledgment;
    uint8_t flags;
    struct cursor payload; /* borrowed from the frame */
    uint32_t missing;      /* further payload, which the snap length or a mirror cut off */
};

enum packet_verdict {
    PACKET_TCP,
    PACKET_FIRST_FRAGMENT, /* the segment holds the start of its payload */
    PACKET_LATER_FRAGMENT,
    PACKET_OTHER,
    PACKET_CUT, /* by the snap length, within its headers */
    PACKET_MALFORMED,
};

/* `wire_length` is the frame's length before the snap length applied. The segment is valid for
 * PACKET_TCP and PACKET_FIRST_FRAGMENT. */
enum packet_verdict packet_parse(enum link_type link, struct cursor frame, size_t wire_length,
                                 struct segment *segment);
