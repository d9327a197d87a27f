#include "sinks/outbox/syncer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sinks/outbox/database.h"
#include "support/clock.h"
#include "support/memory.h"
#include "support/thread.h"

#define SYNC_INTERVAL (500 * MILLISECOND)
#define QUICK_SYNC (15 * MILLISECOND)

struct syncer {
    sqlite3 *writer, *database;
    sqlite3 *reader; /* see checkpoint_beside_writer() */
    pthread_mutex_t *writer_lock;
    int log_descriptor;
    int page_limit;
    pthread_t thread;
    pthread_mutex_t turn; /* held through a sync */

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t wake;
    bool dirty, stopping;
    struct error failure, damage;
};

/* Also turns off SQLite's own checkpoints, which would run inside a commit. */
static int after_commit(void *context, sqlite3 *database, const char *name, int log_pages)
{
    struct syncer *syncer = context;

    (void)database;
    (void)name;
    pthread_mutex_lock(&syncer->lock);
    syncer->dirty = true;
    if (log_pages > syncer->page_limit && !*syncer->failure.message)
        pthread_cond_signal(&syncer->wake);
    pthread_mutex_unlock(&syncer->lock);
    return SQLITE_OK;
}

struct log_pages {
    int written, copied;
};

static bool note_failure(struct syncer *syncer, sqlite3 *database, struct error *error)
{
    database_error(database, error);
    pthread_mutex_lock(&syncer->lock);
    if (database_is_damage(sqlite3_errcode(database)))
        syncer->damage = *error;
    pthread_mutex_unlock(&syncer->lock);
    return false;
}

static bool checkpoint(struct syncer *syncer, struct log_pages *pages, struct error *error)
{
    return sqlite3_wal_checkpoint_v2(syncer->database, NULL, SQLITE_CHECKPOINT_PASSIVE,
                                     &pages->written, &pages->copied) == SQLITE_OK ||
           note_failure(syncer, syncer->database, error);
}

/* Up to SQLite 3.51.2, a checkpoint does not notice a commit that starts the log afresh under it,
 * and marks pages as copied that never were: the "WAL-reset bug". An open read rules that out. If
 * the log has pages to copy, the read is on the log, which then cannot start afresh. If it has
 * none, the read is on the main file, which then no checkpoint may write. */
static bool checkpoint_beside_writer(struct syncer *syncer, struct log_pages *pages,
                                     struct error *error)
{
    bool done = database_execute(syncer->reader, "BEGIN; PRAGMA schema_version")
                    ? checkpoint(syncer, pages, error)
                    : note_failure(syncer, syncer->reader, error);

    database_execute(syncer->reader, "ROLLBACK");
    return done;
}

/* The log starts afresh only when all of it has been copied, which a busy writer never allows. So
 * the bulk is copied beside the writer, and the remainder with the writer held off: at the limit,
 * or sooner if the disk answers so quickly that nobody will notice. */
static bool sync_and_copy(struct syncer *syncer, struct log_pages *pages, struct error *error)
{
    int64_t start_us = monotonic_us();

    if (fdatasync(syncer->log_descriptor) != 0)
        return error_set(error, "cannot sync the outbox: %s", strerror(errno));
    if (!checkpoint_beside_writer(syncer, pages, error))
        return false;
    bool quick = monotonic_us() - start_us < QUICK_SYNC;
    if (pages->copied <= syncer->page_limit / (quick ? 16 : 1))
        return true;
    pthread_mutex_lock(syncer->writer_lock);
    bool done = checkpoint(syncer, pages, error);
    pthread_mutex_unlock(syncer->writer_lock);
    return done;
}

bool syncer_sync(struct syncer *syncer, struct error *error)
{
    struct log_pages pages = {0};

    pthread_mutex_lock(&syncer->turn);
    bool synced = sync_and_copy(syncer, &pages, error);
    pthread_mutex_lock(&syncer->lock);
    syncer->failure = synced ? (struct error){0} : *error;
    syncer->dirty |= pages.copied < pages.written || !synced;
    pthread_mutex_unlock(&syncer->lock);
    pthread_mutex_unlock(&syncer->turn);
    return synced;
}

static void *run(void *argument)
{
    struct syncer *syncer = argument;
    struct error error;
    int64_t due_us = monotonic_us() + SYNC_INTERVAL;

    pthread_mutex_lock(&syncer->lock);
    while (!syncer->stopping) {
        condition_wait_until(&syncer->wake, &syncer->lock, due_us);
        due_us = monotonic_us() + SYNC_INTERVAL;
        if (!syncer->dirty)
            continue;
        syncer->dirty = false;
        pthread_mutex_unlock(&syncer->lock);
        syncer_sync(syncer, &error);
        pthread_mutex_lock(&syncer->lock);
    }
    pthread_mutex_unlock(&syncer->lock);
    return NULL;
}

/* SQLite holds no lock on the log file, so a second descriptor for it does no harm. */
static int open_log(sqlite3 *database, struct error *error)
{
    database_number(database, "SELECT count(*) FROM state"); /* joins the log */
    const char *path = sqlite3_filename_wal(sqlite3_db_filename(database, "main"));
    int descriptor = open(path, O_RDWR | O_CLOEXEC);

    if (descriptor < 0)
        error_set(error, "cannot open %s: %s", path, strerror(errno));
    return descriptor;
}

struct syncer *syncer_start(sqlite3 *writer, pthread_mutex_t *writer_lock, uint64_t log_limit,
                            struct error *error)
{
    const char *path = sqlite3_db_filename(writer, "main");
    sqlite3 *database = database_connect(path, error);
    sqlite3 *reader = database ? database_connect(path, error) : NULL;
    int log_descriptor = reader ? open_log(database, error) : -1;

    if (log_descriptor < 0) {
        sqlite3_close(reader);
        sqlite3_close(database);
        return NULL;
    }
    struct syncer *syncer = must_calloc(1, sizeof *syncer);
    *syncer = (struct syncer){.writer = writer,
                              .database = database,
                              .reader = reader,
                              .writer_lock = writer_lock,
                              .log_descriptor = log_descriptor,
                              .page_limit = (int)(log_limit / OUTBOX_PAGE_SIZE),
                              .turn = PTHREAD_MUTEX_INITIALIZER,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .wake = PTHREAD_COND_INITIALIZER};
    sqlite3_wal_hook(writer, after_commit, syncer);
    syncer->thread = thread_start("outbox-sync", run, syncer);
    return syncer;
}

void syncer_stop(struct syncer *syncer)
{
    pthread_mutex_lock(&syncer->lock);
    syncer->stopping = true;
    pthread_cond_signal(&syncer->wake);
    pthread_mutex_unlock(&syncer->lock);
    pthread_join(syncer->thread, NULL);
    sqlite3_wal_hook(syncer->writer, NULL, NULL);
    sqlite3_close(syncer->reader);
    sqlite3_close(syncer->database);
    close(syncer->log_descriptor);
    free(syncer);
}

bool syncer_healthy(struct syncer *syncer, struct error *error)
{
    pthread_mutex_lock(&syncer->lock);
    bool healthy = !*syncer->failure.message;
    if (!healthy)
        *error = syncer->failure;
    pthread_mutex_unlock(&syncer->lock);
    return healthy;
}

void syncer_found_damage(struct syncer *syncer, struct error *damage)
{
    pthread_mutex_lock(&syncer->lock);
    if (*syncer->damage.message)
        *damage = syncer->damage;
    pthread_mutex_unlock(&syncer->lock);
}

int64_t syncer_log_bytes(const struct syncer *syncer)
{
    struct stat log;

    return fstat(syncer->log_descriptor, &log) == 0 ? log.st_size : 0;
}

void syncer_empty_log(struct syncer *syncer)
{
    struct error error; /* syncer_healthy() reports it */

    if (!syncer_sync(syncer, &error))
        return;
    pthread_mutex_lock(&syncer->turn);
    pthread_mutex_lock(syncer->writer_lock);
    sqlite3_wal_checkpoint_v2(syncer->database, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    pthread_mutex_unlock(syncer->writer_lock);
    pthread_mutex_unlock(&syncer->turn);
}
