/* Peer Up and Peer Down (RFC 7854, 4.9 and 4.10; RFC 9069, 5), after the per-peer header.
 * Whatever came before a fault is filled in. */
#pragma once

#include "parsers/bgp/notification.h"
#include "parsers/bgp/open.h"
#include "parsers/bmp/message.h"

/* Information types up to Admin Label (RFC 8671, 6.3.1) hold text. */
enum { PEER_LAST_TEXT_TYPE = 4 };

struct bmp_peer_up {
    struct address local_address;
    uint16_t local_port, remote_port;
    struct bgp_open sent, received;
    bool has_sent, has_received;
    struct cursor information;
};

const char *bmp_peer_up_read(struct cursor body, const struct bmp_peer_header *header,
                             struct bmp_peer_up *up);

enum {
    DOWN_LOCAL_NOTIFICATION = 1,
    DOWN_LOCAL_EVENT,
    DOWN_REMOTE_NOTIFICATION,
    DOWN_REMOTE_CLOSED
};

struct bmp_peer_down {
    uint8_t reason;
    bool has_notification, has_fsm_event;
    struct bgp_notification notification;
    uint16_t fsm_event;
    struct cursor information;
};

const char *bmp_peer_down_read(struct cursor body, struct bmp_peer_down *down);
void bmp_peer_down_describe(const struct bmp_peer_down *down, struct fields *fields);
