/* Who the router is: the Initiation message (RFC 7854, 4.3). */
#pragma once

#include "collector/model/connection.h"
#include "parsers/bmp/message.h"

/* The `router_id` of a connection from this address that begins with this whole message. */
uint64_t router_id_by_first_message(const struct address *router, const struct bmp_message *first,
                                    bool by_name);

/* The first message settles which router a connection belongs to; it is NULL for plain BGP. */
void join_router(struct connection *connection, const struct bmp_message *first);
/* A later one may change the name in the connection's events, and leaves it with the same router.
 */
void receive_initiation(struct connection *connection, struct cursor information);
/* The `router_up` of a connection that begins with no Initiation, once its router has no job. */
void imply_initiation(struct connection *connection);
