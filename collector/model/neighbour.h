/* A neighbour: what is remembered of a peer across its router's connections, and the alerts
 * `peer_flapping` and `peer_down`.
 *
 * Each connection has its own record of a peer, and all records of one peer share a neighbour. The
 * latest of them speaks for it, so a flap that two connections report counts once. The hold times
 * run on that connection's clock, and so stand still while it is not read. While the router cannot
 * be seen, a firing alert stays as it is and no other begins.
 *
 * An alert from the run before has a neighbour with no record, until the router names that peer. */
#pragma once

#include "collector/model/peer.h"

struct flap {
    int64_t wall_us, router_us; /* the second is 0 if the router gave no time */
};

struct neighbour {
    struct router *router;
    struct list peers; /* its records, oldest first */

    enum { SEEN_NOTHING, SEEN_UP, SEEN_DOWN, SEEN_UNMONITORED } seen;
    struct down_report last_down;
    uint64_t flaps;
    struct buffer recent_flaps; /* of struct flap, oldest first */

    struct alert down, flapping;
    struct timers *timers; /* which has these two, if they are set */
    struct timer down_hold, calm;

    struct absence *absence; /* NULL once it has had a record */
};

enum { LISTED_FLAPS = 32 };

/* For a peer that is new to its connection, before takeover_greet(). It gets what its router said
 * of it on earlier connections: its names, and the OPENs of its last session. */
void neighbour_meet(struct peer *peer);
/* After the event of a session's beginning, or of its end. `down` may be NULL. */
void neighbour_hear_up(struct peer *peer);
void neighbour_hear_down(struct peer *peer, const struct bmp_peer_down *down, bool was_up);
/* After the peer has lost its connection, or got another policy. */
void neighbour_review(struct peer *peer);
/* Before the peer is forgotten. With the last record, the alerts end with `resolution`; NULL leaves
 * them to the next run. */
void neighbour_part(struct peer *peer, const char *resolution);

/* Goes on with an alert from the run before. */
void neighbour_resume(struct router *router, const struct stored_alert *stored);
/* These two are for the router's neighbours that have no record. */
void neighbours_review_absent(struct router *router);
void neighbours_drop_absent(struct router *router, const char *resolution);
