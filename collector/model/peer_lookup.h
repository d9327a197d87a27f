/* Finds the peer that a per-peer header names.
 *
 * A peer's place is its type, distinguisher and address. Mostly one peer has it, whatever AS number
 * and BGP ID a message gives. But every Loc-RIB is 0.0.0.0, one link-local address can be on
 * several links, and some routers give all their VRFs the same distinguisher. Then the AS number
 * and the BGP ID decide, where 0 in either stands for "not known". */
#pragma once

#include "collector/model/peer.h"

/* Among the connection's own peers; NULL if it is new. `local` is the router's address in a Peer
 * Up, and NULL for any other message. */
struct peer *peer_find(struct connection *connection, const struct bmp_peer_header *header,
                       const struct address *local);
/* FRR puts the RD of a route's own family in its header, and that of IPv4 in the Peer Up. This
 * finds the one peer that such a header can mean, and files it under that RD too. Else NULL. */
struct peer *peer_find_by_other_rd(struct connection *connection,
                                   const struct bmp_peer_header *header, struct family family);
struct peer *peer_add(struct connection *connection, const struct bmp_peer_header *header);
/* For restore.h. */
struct peer *peer_add_lost(struct router *router, const struct event_peer *fields);
/* Takes it out of the index and of all lists. */
void peer_unlist(struct peer *peer);

/* Visits the same neighbour as the router's other connections, past or present, have known it.
 * `after` is NULL for the first, and the result NULL after the last. */
struct peer *peer_next_namesake(const struct peer *peer, const struct peer *after);
/* In the same way, the peers whose routes a consumer of events files under these fields. */
struct peer *peer_next_labelled(const struct router *router, const struct event_peer *fields,
                                const struct peer *after);
/* The Loc-RIB with this distinguisher, of a router that has peers. NULL unless there is just one.
 */
const struct peer *peer_find_loc_rib(const struct router *router, uint64_t rd);
