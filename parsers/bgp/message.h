/* The BGP message header (RFC 4271, 4.1). */
#pragma once

#include "parsers/cursor.h"

enum bgp_type {
    BGP_OPEN = 1,
    BGP_UPDATE,
    BGP_NOTIFICATION,
    BGP_KEEPALIVE,
    BGP_ROUTE_REFRESH,
    BGP_CAPABILITY
};
enum { BGP_MARKER_OCTETS = 16, BGP_HEADER_OCTETS = 19, BGP_MAX_OCTETS = 65535 /* RFC 8654 */ };

struct bgp_message {
    uint8_t type;
    struct cursor whole, body;
};

/* Reads one message, as long as its own header says. Like every decoder that returns a string, it
 * gives NULL for success, and otherwise says what is wrong. */
const char *bgp_message_read(struct cursor *cursor, struct bgp_message *message);
