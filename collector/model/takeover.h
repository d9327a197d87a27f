/* How tables pass from one connection of a router to another.
 *
 * A router that reconnects may leave its old connection open, and one may keep several on purpose,
 * each with other peers or views. So each connection has its own record of a peer, but there is
 * only one of each table, and it belongs to the latest connection that announced it. An earlier one
 * that still sends for it gives events and changes nothing.
 *
 * An earlier connection that is silent after a later one has named its peers may be dead. Its clock
 * stands still, so it raises no alert, and it is dismissed once it has nothing left of its own. */
#pragma once

#include "collector/model/table.h"

/* For a peer that is new to its connection: it inherits the former tables of its past self. */
void takeover_greet(struct peer *peer);
/* After its first Peer Up or Peer Down. It takes all tables of a session that this shows is over.
 */
void takeover_compare_sessions(struct peer *peer);
/* For a peer that was just lost: a namesake on another connection inherits its tables, and it goes.
 * Otherwise it stays. */
void takeover_bequeath(struct peer *peer);
/* Some other connection has the same neighbour up. */
bool takeover_has_successor(const struct peer *peer);
/* When a connection has ended: earlier ones that gave it tables must send them anew. */
void takeover_note_end(const struct connection *ended);

/* The table that a message of the peer's present session is about: live, or yielded if a later
 * connection has it. NULL, with an anomaly, at the limit. */
struct table *peer_claim_table(struct peer *peer, struct family family, enum view view);
/* The same for a message that changes nothing. The table may be in any state. */
struct table *peer_peek_table(struct peer *peer, struct family family, enum view view);
