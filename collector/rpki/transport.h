/* TCP for RTRlib. Its own waits in select(), which cannot take the high descriptors of a collector
 * with many routers, and can be stopped only by cancelling its thread. */
#pragma once

#include <rtrlib/rtrlib.h>

#include "support/error.h"

/* Set the first three members, and zero the rest. */
struct transport {
    char *host, *port;
    int stop; /* a descriptor that becomes readable to end every wait */

    int socket;
    int64_t backoff_us;   /* before the next attempt; its owner zeroes it after a success */
    struct error failure; /* of the last call that failed; its owner may empty it */
};

struct tr_socket transport_socket(struct transport *transport);
