/* The header with which a load balancer names a connection's real source: HAProxy's PROXY protocol,
 * versions 1 and 2. */
#pragma once

#include "parsers/address.h"

enum proxy_verdict { PROXY_COMPLETE, PROXY_INCOMPLETE, PROXY_INVALID };

struct proxy_header {
    /* Complete: the header's length. Incomplete: how many bytes in all to come back with, which is
     * never more than the header has, so the stream behind it can stay unread. */
    size_t length;
    struct address source; /* none if the balancer speaks for itself, as in a health check */
    uint16_t source_port;
    const char *fault; /* why it is invalid */
};

/* `bytes` is the start of a connection, of any length. */
enum proxy_verdict proxy_parse(struct cursor bytes, struct proxy_header *header);
