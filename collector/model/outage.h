/* The alerts about a router as a whole: `router_lost` and `feed_silent`.
 *
 * A router is lost when it has had no connection for a while. Its feed is silent when it has one,
 * and sends nothing although something is due: statistics that it has sent at a steady rate, or the
 * next step of many peers at once. Either alert stands for all of the router's peers, whose own
 * alerts wait meanwhile. A silent feed whose connection then ends is the same outage, so it stays
 * `feed_silent` until the router is heard again.
 *
 * Only a running collector raises them, and never for what it overhears on an interface. */
#pragma once

#include "collector/model/peer.h"

/* After a new connection, or a new configuration. */
void outage_apply_policy(struct router *router);
/* For a router whose last connection has ended, or that an earlier run knew. */
void outage_begin(struct router *router);
/* About ten times a second, while the router has no job. */
void outage_check(struct router *router);
/* Ends both alerts. */
void outage_end(struct router *router, const char *resolution);
/* Goes on with one of the two from the run before. */
void outage_resume(struct router *router, const struct stored_alert *stored);

/* For an alert of this peer that is due because something has not come. Returns 0 if it may fire.
 * Else the whole feed is at fault, and this is when to ask again, on the connection's clock. */
int64_t outage_excuses(struct peer *peer);

/* The source of an event of the router's own, with its time brought up to date. */
struct event_source router_source(struct router *router);
