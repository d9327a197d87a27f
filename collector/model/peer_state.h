/* A peer's one state machine. Nothing else sets its state.
 *
 *     NEW ------- any message about routes -------> IMPLIED
 *     NEW, IMPLIED, DOWN ------- Peer Up ---------> UP
 *     UP ---- Peer Up with other ports -----------> DOWN, then UP
 *     DOWN -- a sign of a new session ------------> IMPLIED
 *     any ---------------------- Peer Down -------> DOWN
 *     any ------------- its connection ends ------> LOST
 *
 * Routers go on sending about a session after its Peer Down: FRR the mirrored messages that were
 * still queued, and GoBGP the withdrawals. So the machine also says whether a message is of the
 * present session. One that is not gives its events and changes nothing. */
#pragma once

#include "collector/model/peer.h"

/* Finds the peer, or adds it as NEW. NULL, with an anomaly, at the limit. `local` is as for
 * peer_find(). */
struct peer *peer_get(struct connection *connection, const struct bmp_peer_header *header,
                      const struct address *local);

/* Each gives its event. */
void peer_hear_up(struct peer *peer, const struct bmp_peer_header *header,
                  const struct bmp_peer_up *up);
void peer_hear_down(struct peer *peer, const struct bmp_peer_down *down);
void peer_lose(struct peer *peer);

/* These two return whether the message in hand is of the present session. Route Monitoring and
 * statistics go to the first, and a mirrored UPDATE or ROUTE-REFRESH to the second. */
bool peer_hear_report(struct peer *peer, bool announces);
bool peer_hear_mirrored(struct peer *peer, enum direction sender);
void peer_hear_open(struct peer *peer, enum direction sender, const struct bgp_open *open);
void peer_hear_notification(struct peer *peer);

/* The Route Monitoring view that a header names. */
enum view monitored_view(const struct bmp_peer_header *header);
