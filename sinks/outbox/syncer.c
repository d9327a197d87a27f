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
    pthread_mutex_t *writer_lock;
    int log_descriptor;
    int page_limit;
    pthread_t thread;
    pthread_mutex_t turn; /* held through a sync */

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t wake;
    bool dirty, stopping;
    struct error failure;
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

static bool checkpoint(struct syncer *syncer, struct log_pages *pages, struct error *error)
{
    return sqlite3_wal_checkpoint_v2(syncer->database, NULL, SQLITE_CHECKPOINT_PASSIVE,
                                     &pages->written, &pages->copied) == SQLITE_OK ||
           database_error(syncer->database, error);
}

/* The log starts afresh only when all of it has been copied, which a busy writer never allows. So
 * the bulk is copied beside the writer, and the remainder with the writer held off: at the limit,
 * or sooner if the disk answers so quickly that nobody will notice. */
static bool sync_and_copy(struct syncer *syncer, struct log_pages *pages, struct error *error)
{
    int64_t start_us = monotonic_us();

    if (fdatasync(syncer->log_descriptor) != 0)
        return error_set(error, "cannot sync the outbox: %s", strerror(errno));
    if (!checkpoint(syncer, pages, error))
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
    sqlite3 *database = database_connect(sqlite3_db_filename(writer, "main"), error);
    int log_descriptor = database ? open_log(database, error) : -1;

    if (log_descriptor < 0) {
        sqlite3_close(database);
        return NULL;
    }
    struct syncer *syncer = must_calloc(1, sizeof *syncer);
    *syncer = (struct syncer){.writer = writer,
                              .database = database,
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
