/* A thread's set of routers: their coming and going, and the work that no connection does. */
#pragma once

#include "collector/model/connection.h"

/* `options` must last until routers_free() or routers_reconfigure(). */
struct routers *routers_new(const struct tracking_options *options, struct routers_host host);
void routers_reconfigure(struct routers *routers, const struct tracking_options *options);
/* Once no connection is left. It gives no event for what was still remembered. */
void routers_free(struct routers *routers);

/* Lets time pass for what is remembered. Call it about ten times a second. */
void routers_advance(struct routers *routers, int64_t elapsed_us, int64_t wall_us);
/* Raises and ends the alerts of outage.h, and follows the silences and a new configuration. For a
 * running collector, after each routers_advance(). */
void routers_review_alerts(struct routers *routers);
/* Before any router connects: goes on with a standing alert of the run before, by its last event.
 */
void routers_resume_alert(struct routers *routers, const struct record *event);
/* Jobs of routers that have no connection to run them. */
bool routers_have_work(const struct routers *routers);
/* A few milliseconds of that work. It flushes its events. */
void routers_step(struct routers *routers);

/* The router with this identity, which is added as a gone one if it is new. */
struct router *routers_get(struct routers *routers, const struct event_router *identity);
/* At the connection's first message, once its reporter has the router's name. */
void connection_join(struct connection *connection);
/* After connection_wind_up() and its jobs: its peers are lost. */
void connection_lose_peers(struct connection *connection);
/* After its last event. */
void connection_leave(struct connection *connection, const char *reason);
