/* Builds a router up from what an earlier run saved: a gone router, with lost peers and former
 * tables. The caller does it as a job, so that the router's connections wait. Nothing here gives
 * an event or sets a timer before restore_finish(). */
#pragma once

#include "collector/model/table.h"

/* When something ended: by the wall clock, and how much running time has passed since. */
struct ending {
    int64_t wall_us, age_us;
};

/* Each finds it, or adds it. The table is NULL in a family whose routes are not kept. */
struct peer *restore_peer(struct router *router, const struct event_peer *fields);
struct table *restore_table(struct peer *peer, struct family family, enum view view);

void restore_note(struct peer *peer, const struct note *note);
void restore_peer_end(struct peer *peer, struct ending ending);

/* These two treat path identifiers as table_announce() and table_withdraw() do. */
void restore_path(struct table *table, const struct nlri *nlri, struct path path);
void restore_removal(struct table *table, const struct nlri *nlri);
/* Removes the paths of the keys from `*key` on. True once the table is empty. */
bool restore_emptying(struct table *table, uint32_t *key, size_t *budget);

/* Starts the timers. Tables that are not `trusted` to be what consumers hold are forgotten, and
 * the router stays fresh. */
void restore_finish(struct router *router, struct ending gone, bool trusted);
