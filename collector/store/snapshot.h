/* Writes a router's tables from memory into a new journal, a few milliseconds at a time.
 *
 * The tables change in between, and they are ahead of the outbox. Neither matters, provided that
 * the journal also gets every event that the store takes after the first step: each path is
 * then either as the snapshot found it, or as its last event left it. */
#pragma once

#include "collector/model/router.h"
#include "collector/store/journal.h"

/* Set the first three, and zero the rest. */
struct snapshot {
    struct journal journal;
    struct set_cache *cache;
    int64_t running_us;

    bool begun, done;
    struct buffer tables; /* those that are left, by name, since a table may move or go */
    uint32_t next_key;    /* of the last of them */
};

/* On the router's thread, while it has no job. Once `done`, the router's events are flushed. */
void snapshot_step(struct snapshot *snapshot, struct router *router);
/* About how many entries a snapshot of the router has. */
uint64_t snapshot_entries(const struct router *router);
