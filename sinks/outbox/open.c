/* Opens and closes the outbox, and finds out where the last run left it. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "sinks/outbox/internal.h"
#include "support/clock.h"
#include "support/memory.h"
#include "support/random.h"

static bool prepare_statements(struct outbox *outbox, struct error *error)
{
    // NOLINTNEXTLINE(bugprone-suspicious-missing-comma): long statements span lines
    static const char *const texts[] = {OUTBOX_STATEMENTS(AS_NAME)};

    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        if (sqlite3_prepare_v2(outbox->database, texts[i], -1, &outbox->statements[i], NULL))
            return database_error(outbox->database, error);
    return true;
}

/* The later of what was last saved and what the last batch tells. */
static struct outbox_mark find_head(sqlite3 *database)
{
    static const char sql[] =
        "SELECT position, events, bytes FROM state UNION ALL"
        " SELECT position, events + event_count, bytes + length(data) FROM batches"
        " WHERE position = (SELECT max(position) FROM batches) ORDER BY 1 DESC, 2 DESC";
    struct outbox_mark head = {0};
    sqlite3_stmt *row = NULL;

    sqlite3_prepare_v2(database, sql, -1, &row, NULL);
    if (sqlite3_step(row) == SQLITE_ROW)
        head = (struct outbox_mark){column_number(row, 0), column_number(row, 1),
                                    column_number(row, 2)};
    sqlite3_finalize(row);
    return head;
}

/* Events that were neither freed nor are in a batch. Format 1 freed only from the front, and so
 * kept no count. */
static uint64_t count_holes(struct outbox *outbox)
{
    static const char sql[] =
        "SELECT coalesce(freed, (SELECT min(events) FROM batches), events) FROM state";
    uint64_t accounted = database_number(outbox->database, sql) + outbox->held.events;

    return accounted < outbox->head.events ? outbox->head.events - accounted : 0;
}

/* A sink that keeps its own cursor may have seen positions that a power cut took from the outbox,
 * and would skip new batches that had them again. So each start leaps past more positions than can
 * go unsynced. It also keeps up with the clock, for a directory restored from an old copy. */
static uint64_t first_unused_position(uint64_t last_known)
{
    const uint64_t leap = UINT64_C(1) << 26;
    const uint64_t by_clock = (uint64_t)clock_now().wall_us % (UINT64_C(1) << 52) << 10;

    return MAX(last_known + leap, by_clock);
}

static void resume(struct outbox *outbox, struct outbox_recovery *recovery)
{
    struct marker *marker = &outbox->marker;
    uint64_t identity = database_number(outbox->database, "SELECT identity FROM state");

    outbox->head = find_head(outbox->database);
    outbox->held = outbox_tally(outbox, 0, LAST_POSITION);
    if (identity && recovery->rebuilt)
        recovery->lost_events = count_holes(outbox);
    else if (recovery->rebuilt)
        identity = marker->identity;
    if (marker->identity == identity && marker->events > outbox->head.events)
        recovery->lost_events += marker->events - outbox->head.events;
    outbox->last_position = first_unused_position(MAX(outbox->head.position, marker->position));
    marker->identity = identity ? identity : random_u64() | 1;
    marker->running = true;
    snprintf(outbox->id, sizeof outbox->id, "%016" PRIx64, marker->identity);
}

bool outbox_connect(struct outbox *outbox, pthread_mutex_t *lock, struct outbox_recovery *recovery,
                    struct error *error)
{
    if (!outbox->directory) {
        outbox->database = database_open(":memory:", recovery, error);
        return outbox->database && prepare_statements(outbox, error);
    }
    char *path = path_in(outbox->directory, "outbox.db");
    outbox->database = database_open(path, recovery, error);
    directory_sync_parent(path);
    free(path);
    if (outbox->database)
        outbox->syncer = syncer_start(outbox->database, lock, outbox->log_limit, error);
    return outbox->syncer && prepare_statements(outbox, error);
}

void outbox_disconnect(struct outbox *outbox)
{
    if (outbox->syncer)
        syncer_stop(outbox->syncer);
    for (size_t i = 0; i < STATEMENT_COUNT; i++)
        sqlite3_finalize(outbox->statements[i]);
    sqlite3_close(outbox->database);
}

static bool lock_directory(struct outbox *outbox, struct outbox_recovery *recovery,
                           struct error *error)
{
    if (!directory_make(outbox->directory, error) ||
        !marker_open(&outbox->marker, outbox->directory, error))
        return false;
    recovery->crashed = outbox->marker.running;
    recovery->alive_us = outbox->marker.alive_us;
    recovery->rebuilt = outbox->marker.damaged;
    outbox->marker.damaged = false;
    return true;
}

/* The leap, and the fact that we are running, are on the disk before any position is given out. */
static bool record_start(struct outbox *outbox, struct error *error)
{
    outbox_begin(outbox);
    outbox->state_changed = true;
    if (!outbox_commit(outbox, error) || !outbox_sync(outbox, error))
        return false;
    if (outbox->directory) {
        marker_sync(&outbox->marker);
        outbox_note_files(outbox);
    }
    return true;
}

static void release(struct outbox *outbox)
{
    outbox_disconnect(outbox);
    marker_close(&outbox->marker);
    free(outbox);
}

struct outbox *outbox_open(const char *directory, uint64_t max_bytes,
                           struct outbox_recovery *recovery, struct error *error)
{
    const uint64_t max_log_bytes = 128 << 20;
    struct outbox *outbox = must_calloc(1, sizeof *outbox);

    *outbox = (struct outbox){.directory = directory,
                              .log_limit = MIN(max_bytes / 8, max_log_bytes),
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .marker.descriptor = -1};
    *recovery = (struct outbox_recovery){0};
    if ((!directory || lock_directory(outbox, recovery, error)) &&
        outbox_connect(outbox, &outbox->lock, recovery, error)) {
        resume(outbox, recovery);
        if (record_start(outbox, error))
            return outbox;
    }
    release(outbox);
    return NULL;
}

void outbox_close(struct outbox *outbox)
{
    struct error error;

    if (outbox->syncer) {
        bool synced = outbox_sync(outbox, &error);
        outbox->marker.damaged = outbox_damaged(outbox, &error);
        outbox->marker.running = !synced || outbox->marker.damaged;
        marker_write(&outbox->marker);
    }
    release(outbox);
}

const char *outbox_id(const struct outbox *outbox)
{
    return outbox->id;
}

bool outbox_sync(struct outbox *outbox, struct error *error)
{
    return !outbox->syncer || syncer_sync(outbox->syncer, error);
}

void outbox_note_alive(struct outbox *outbox)
{
    const int64_t interval_us = 200 * MILLISECOND;

    pthread_mutex_lock(&outbox->lock);
    if (outbox->syncer && llabs(clock_now().wall_us - outbox->marker.alive_us) >= interval_us)
        marker_write(&outbox->marker);
    pthread_mutex_unlock(&outbox->lock);
}

bool outbox_damaged(struct outbox *outbox, struct error *error)
{
    pthread_mutex_lock(&outbox->lock);
    if (outbox->syncer && !*outbox->damage.message)
        syncer_found_damage(outbox->syncer, &outbox->damage);
    bool damaged = *outbox->damage.message;
    if (damaged)
        error_set(error, "the outbox is damaged, and the next start rebuilds it: %s",
                  outbox->damage.message);
    pthread_mutex_unlock(&outbox->lock);
    return damaged;
}
