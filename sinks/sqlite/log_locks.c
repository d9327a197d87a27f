/* A checkpoint copies the write-ahead log into the main file, and the first commit after a complete
 * one starts the log afresh. In SQLite 3.7.0 to 3.51.2, a checkpoint that begins during such a
 * commit on another connection marks pages as copied that are not, and they are lost (the
 * "WAL-reset bug").
 *
 * The collector has one writing connection, and the API's are read-only. But an operator's shell
 * may write or checkpoint too, so this file takes the lock that SQLite leaves out. Our commits hold
 * the log's checkpoint lock, and our checkpoints hold its write lock. Every SQLite respects both,
 * so neither of ours ever overlaps the opposite one of anybody. */
#include "sinks/sqlite/log_locks.h"

#include <stdio.h>

#include "sinks/sqlite/sqlite.h"

/* Their numbers are part of the format: https://sqlite.org/walformat.html, "WAL Locks". */
enum log_lock { WRITE_LOCK, CHECKPOINT_LOCK };

enum { PAGE_BYTES = 4096 };

static bool set_lock(struct history_file *file, enum log_lock lock, int action)
{
    sqlite3_file *main = NULL;

    if (!file->has_log)
        return true;
    sqlite3_file_control(file->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&main);
    return main->pMethods->xShmLock(main, (int)lock, 1, action | SQLITE_SHM_EXCLUSIVE) == SQLITE_OK;
}

static bool hold_off_checkpoints(struct history_file *file, struct error *error)
{
    for (int pauses = 0; !set_lock(file, CHECKPOINT_LOCK, SQLITE_SHM_LOCK); pauses++) {
        if (!history_file_wait(file, pauses)) {
            file->failure = SQLITE_BUSY;
            return error_set(error, "%s/" HISTORY_FILE ": another program is in a checkpoint",
                             file->data_dir);
        }
    }
    file->holds_lock = true;
    return true;
}

static void allow_checkpoints(struct history_file *file)
{
    if (file->holds_lock)
        set_lock(file, CHECKPOINT_LOCK, SQLITE_SHM_UNLOCK);
    file->holds_lock = false;
}

static int note_commit(void *context, sqlite3 *db, const char *name, int frames)
{
    struct history_file *file = context;

    (void)db, (void)name;
    file->log_frames = frames;
    return SQLITE_OK;
}

bool log_take_charge(struct history_file *file, struct error *error)
{
    char sql[64];

    file->log_frames = 0;
    sqlite3_wal_hook(file->db, note_commit, file);
    snprintf(sql, sizeof sql, "PRAGMA journal_size_limit = %d", LOG_USUAL_BYTES);
    return history_file_script(file, sql, error);
}

enum log_copy log_copy(struct history_file *file, struct error *error)
{
    int frames = 0, copied = 0;

    if (!set_lock(file, WRITE_LOCK, SQLITE_SHM_LOCK))
        return LOG_IN_USE;
    int status =
        sqlite3_wal_checkpoint_v2(file->db, "main", SQLITE_CHECKPOINT_PASSIVE, &frames, &copied);
    set_lock(file, WRITE_LOCK, SQLITE_SHM_UNLOCK);
    if (status != SQLITE_OK && status != SQLITE_BUSY) {
        history_file_fail(file, error);
        return LOG_NOT_COPIED;
    }
    if (status == SQLITE_BUSY || copied < frames)
        return LOG_IN_USE;
    file->log_frames = 0;
    return LOG_COPIED;
}

/* The commit stands even if the copy fails, which the next one then tries again. */
static void end_write(struct history_file *file)
{
    struct error error;

    allow_checkpoints(file);
    if (file->log_frames >= LOG_USUAL_BYTES / PAGE_BYTES)
        log_copy(file, &error);
}

bool log_begin(struct history_file *file, struct error *error)
{
    return hold_off_checkpoints(file, error) && history_file_script(file, "BEGIN IMMEDIATE", error);
}

bool log_commit(struct history_file *file, struct error *error)
{
    if (!history_file_script(file, "COMMIT", error))
        return false;
    end_write(file);
    return true;
}

void log_roll_back(struct history_file *file)
{
    if (!sqlite3_get_autocommit(file->db))
        sqlite3_exec(file->db, "ROLLBACK", NULL, NULL, NULL);
    allow_checkpoints(file);
}

bool log_write(struct history_file *file, const char *sql, struct error *error)
{
    if (!hold_off_checkpoints(file, error) || !history_file_script(file, sql, error)) {
        log_roll_back(file);
        return false;
    }
    end_write(file);
    return true;
}
