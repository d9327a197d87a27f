/* Keeps the journals small and in place, on the sink's thread.
 *
 * Once a second a survey sets each journal against its router in memory. One that is wasteful or
 * lost is written anew beside the old one, and both get the events that come meanwhile. The
 * snapshot may have seen changes that the outbox has yet to accept. So it ends by sending a note
 * through the outbox, and takes the old journal's place only when that arrives. */
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "collector/store/internal.h"
#include "support/log.h"

#define SURVEY_INTERVAL SECOND
/* Long enough for whatever is deleting the directory to finish. */
#define RETRY_INTERVAL (2 * SECOND)
#define REWRITE_TURN (30 * MILLISECOND)
/* Of a longer pause, the rest is time in which the process did not run. */
#define LONGEST_TICK SECOND

/* The outbox stops reading at 8 MiB, and the store gives way well before that. */
enum { SPARED_DISK_BYTES = 32 << 20, BYTES_PER_ENTRY = 40 };
/* A journal may have a quarter more entries than it needs, and this many. */
enum { SLACK_ENTRIES = 1000 };

static void note_trouble(struct store *store, const char *cause)
{
    if (!store->troubled)
        log_warning("tables are not being saved, and a restart now would lose them: %s", cause);
    store->troubled = true;
    store->retry_due_us = monotonic_us() + RETRY_INTERVAL;
}

void store_abandon_rewrite(struct store *store, uint64_t router_id)
{
    if (store->rewrite.journal.router_id != router_id)
        return;
    journal_discard(&store->rewrite.journal, store->folder);
    buffer_free(&store->rewrite.tables);
    store->rewrite = (struct snapshot){0};
}

void store_lose(struct store *store, struct journal *journal, const struct error *error)
{
    if (journal == &store->rewrite.journal)
        store_abandon_rewrite(store, journal->router_id);
    else
        journal_discard(journal, store->folder);
    note_trouble(store, error->message);
}

void store_commit(struct store *store)
{
    bool create = store->lacks_manifest;
    struct error error;

    if (create && monotonic_us() < store->retry_due_us)
        return;
    store->lacks_manifest = !manifest_write(&store->manifest, store->folder, create, &error);
    if (store->lacks_manifest)
        note_trouble(store, error.message);
}

bool disk_is_short(const char *folder, uint64_t more_bytes)
{
    struct statvfs disk;

    return statvfs(folder, &disk) == 0 && disk.f_blocks &&
           disk.f_bavail * disk.f_frsize < SPARED_DISK_BYTES + more_bytes;
}

void store_watch_disk(struct store *store)
{
    if (!(store->disk_is_short = disk_is_short(store->folder, 0)))
        return;
    store_abandon_rewrite(store, store->rewrite.journal.router_id);
    for (size_t i = 0; i < store->manifest.count; i++)
        if (store->manifest.routers[i].journal.serial)
            journal_discard(&store->manifest.routers[i].journal, store->folder);
    note_trouble(store, "the disk is nearly full");
}

void store_finish_rewrite(struct store *store)
{
    struct saved_router *saved = manifest_get(&store->manifest, store->rewrite.journal.router_id);
    struct journal old = saved->journal;

    saved->journal = store->rewrite.journal;
    saved->wants_rewrite = false;
    store->rewrite.journal.serial = 0;
    store_abandon_rewrite(store, old.router_id);
    store_commit(store);
    journal_discard(&old, store->folder);
    store->survey_due_us = 0; /* others may be waiting */
}

/* A gone router that is fresh could not be restored, so its journal must not be read again. */
static bool survey_router(struct router *router, void *context)
{
    struct store *store = context;
    struct saved_router *saved = manifest_find(&store->manifest, router_id(router));

    if (!saved)
        return true;
    saved->in_memory = true;
    saved->least_entries = snapshot_entries(router);
    if (router->jobs.count)
        return true;
    if (router->fresh && !router->connections.count && !saved->doubted) {
        saved->doubted = true;
        saved->wants_rewrite = true;
    }
    saved->wants_rewrite |= saved->journal.entries > saved->least_entries / 4 * 5 + SLACK_ENTRIES;
    return true;
}

static void check_file(struct store *store, struct journal *journal)
{
    char *path = journal_path(journal, store->folder);
    struct stat file;
    struct error error;

    if (journal->serial && (stat(path, &file) != 0 || (uint64_t)file.st_size != journal->length)) {
        error_set(&error, "%s was deleted or changed", path);
        store_lose(store, journal, &error);
    }
    free(path);
}

static void begin_rewrite(struct store *store, struct saved_router *saved)
{
    struct error error;

    if (store->rewrite.journal.serial || store->lacks_manifest ||
        monotonic_us() < store->retry_due_us ||
        disk_is_short(store->folder, SPARED_DISK_BYTES + saved->least_entries * BYTES_PER_ENTRY))
        return;
    store->rewrite = (struct snapshot){.journal.router_id = saved->journal.router_id,
                                       .cache = &store->cache,
                                       .running_us = store->manifest.running_us};
    if (!journal_create(&store->rewrite.journal, store->folder, &error))
        store_lose(store, &store->rewrite.journal, &error);
}

/* False if the router has no journal now. */
static bool tend(struct store *store, struct saved_router *saved)
{
    if (!saved->in_memory) {
        store_abandon_rewrite(store, saved->journal.router_id);
        journal_discard(&saved->journal, store->folder);
        manifest_remove(&store->manifest, saved);
        return true;
    }
    saved->in_memory = false;
    check_file(store, &saved->journal);
    if (saved->wants_rewrite || !saved->journal.serial)
        begin_rewrite(store, saved);
    return saved->journal.serial;
}

static void survey(struct store *store)
{
    bool all_saved = true;

    store_commit(store); /* which makes the folder anew, if it has gone */
    workers_visit(store->workers, survey_router, store);
    for (size_t i = store->manifest.count; i--;)
        all_saved &= tend(store, &store->manifest.routers[i]);
    if (store->troubled && all_saved && monotonic_us() >= store->retry_due_us &&
        !store->lacks_manifest) {
        log_info("tables are being saved again");
        store->troubled = false;
    }
    store->survey_due_us = monotonic_us() + SURVEY_INTERVAL;
}

/* A job may have told of routes as gone that it has yet to remove, so the snapshot waits for it. */
static bool step_on_router(struct router *router, void *context)
{
    struct snapshot *rewrite = context;

    if (router_id(router) == rewrite->journal.router_id && !router->jobs.count && !rewrite->done)
        snapshot_step(rewrite, router);
    return true;
}

static void send_end_of_snapshot(struct store *store)
{
    struct emitter emitter;
    struct buffer serial = {0};

    emitter_init(&emitter, NULL, store->output);
    buffer_put_u64(&serial, store->rewrite.journal.serial);
    emitter_private(&emitter, EVENT_NOTE, NULL, cursor_of(serial.data, serial.length));
    emitter_flush(&emitter);
    buffer_free(&serial);
}

/* False if it did not get on. */
static bool step_rewrite(struct store *store)
{
    struct snapshot *rewrite = &store->rewrite;
    struct error error;

    workers_visit(store->workers, step_on_router, rewrite);
    bool wrote = rewrite->journal.block.length;
    if (!journal_flush(&rewrite->journal, store->folder, &error))
        store_lose(store, &rewrite->journal, &error);
    if (rewrite->done)
        send_end_of_snapshot(store);
    return wrote;
}

/* It takes at most half of the thread's time, and leaves the rest to the events. */
static void take_turn_at_rewrite(struct store *store)
{
    int64_t start_us = monotonic_us();

    while (store->rewrite.journal.serial && !store->rewrite.done && step_rewrite(store) &&
           monotonic_us() - start_us < REWRITE_TURN)
        continue;
    store->step_due_us = 2 * monotonic_us() - start_us;
}

void store_keep_up(struct store *store)
{
    int64_t now_us = monotonic_us();

    store->manifest.running_us += MIN(now_us - store->ticked_us, LONGEST_TICK);
    store->ticked_us = now_us;
    store_watch_disk(store);
    if (now_us >= store->survey_due_us)
        survey(store);
    if (now_us >= store->step_due_us)
        take_turn_at_rewrite(store);
}
