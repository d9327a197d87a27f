/* Cuts a byte stream into whole BMP or BGP messages. It works out which of the two the stream is,
 * and finds the next message after a hole. No I/O, clock or global state. */
#pragma once

#include "collector/capture/boundary.h"
#include "support/buffer.h"

/* Set the first four, and leave the rest zero. */
struct framer {
    enum wire_protocol protocol; /* filled in with the first message, if unknown */
    size_t longest;              /* message */
    bool bgp_port;               /* a hint: less evidence is needed for BGP */
    bool at_start;               /* the next byte is the connection's first */
    bool aligned;
    uint64_t skipped; /* bytes passed over in search of a message */
    struct buffer pending;
    size_t used;
};

enum framer_result {
    FRAMER_WAIT,
    FRAMER_MESSAGE,
    FRAMER_BROKEN,  /* no message where one had to be; the search for the next has begun */
    FRAMER_FOREIGN, /* neither protocol */
};

void framer_put(struct framer *framer, struct cursor bytes);
/* Call until FRAMER_WAIT or FRAMER_FOREIGN. The message is valid until the next call. `last` says
 * that no more bytes will join these. */
enum framer_result framer_next(struct framer *framer, bool last, struct cursor *message);
/* Frees what is pending. The bytes that come next do not follow on. */
void framer_reset(struct framer *framer);
