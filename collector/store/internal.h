/* What the files of the store share. */
#pragma once

#include <pthread.h>

#include "collector/store/manifest.h"
#include "collector/store/snapshot.h"
#include "collector/store/store.h"

struct store {
    struct built_in_sink sink;
    const struct sink_context *context;
    char *folder;
    bool saves_routes;
    uint64_t replayed_after; /* in a replay, the position after which its own events come */
    const char *doubt;       /* why no saved table could be trusted at the start, or NULL */

    pthread_mutex_t lock; /* guards what follows. No worker takes it */
    struct manifest manifest;
    struct set_cache cache;
    struct workers *workers; /* NULL unless attached */
    struct batch_output output;

    /* The one journal that is being written anew, if its serial number is not 0. */
    struct snapshot rewrite;

    bool disk_is_short, lacks_manifest, troubled;
    /* By the monotonic clock: */
    int64_t ticked_us, survey_due_us, retry_due_us, step_due_us;
};

/* recording.c */
void store_record(struct store *store, const struct stored_batch *batch);
void store_doubt_all(struct store *store);

/* upkeep.c */
void store_keep_up(struct store *store);
void store_commit(struct store *store);
/* Gives up all journals while the disk is nearly full. */
void store_watch_disk(struct store *store);
bool disk_is_short(const char *folder, uint64_t more_bytes);
/* Gives the journal up, until it can be written anew. */
void store_lose(struct store *store, struct journal *journal, const struct error *error);
void store_abandon_rewrite(struct store *store, uint64_t router_id);
/* At the note that a finished snapshot sent through the outbox. */
void store_finish_rewrite(struct store *store);

/* reading.c */
void store_restore(struct store *store, struct saved_router *saved);
