/* A router's present state, for its own thread. Lists are appended to `lines`, a JSON object a
 * line, with the fields that docs/events.md gives under "Live state". */
#pragma once

#include "collector/model/connection.h"

/* Its line in the list of routers, which has one for each connection. */
void list_connection(struct connection *connection, struct buffer *lines);
/* Nothing unless the router has no connection. */
void list_gone_router(struct router *router, struct buffer *lines);
void list_windows(struct connection *connection, struct buffer *lines);
void list_alerts(struct connection *connection, struct buffer *lines);
/* Those that belong to none of its connections. */
void list_router_alerts(struct router *router, struct buffer *lines);

/* {0} gives every peer that is not lost in brief: who it is, and its state. */
struct peer_listing {
    bool with_lost;
    /* If set, the peers that it chooses come in full, and no others. */
    bool (*chooses)(void *context, uint64_t connection, uint64_t peer_number);
    void *context;
    uint64_t reached;
};

/* Appends some peers. True once this router has no more; the next call starts on another. */
bool list_peers(const struct router *router, struct peer_listing *listing, struct buffer *lines);
