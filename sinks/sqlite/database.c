/* Opens and closes history.db, and runs statements on it. SQLite keeps two files beside it: the
 * write-ahead log, which takes each commit first, and that log's index. An open file lives on after
 * its name is gone, so the three are watched: commits to a deleted history would go nowhere. */
#include "sinks/sqlite/database.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sinks/sqlite/log_locks.h"
#include "sinks/sqlite/sqlite.h"
#include "support/files.h"
#include "support/memory.h"

enum { BUSY_PAUSE_MS = 20, BUSY_PAUSES = 250, STEPS_PER_ABANDON_CHECK = 100000 };

static const char *const part_names[PART_COUNT] = {HISTORY_FILE, HISTORY_FILE "-wal",
                                                   HISTORY_FILE "-shm"};

/* The outbox frees what is committed, so a commit must be on disk. Debian's SQLite would overwrite
 * every freed page with zeros, so that deleting would take as much room as it gives. */
static const char pragmas[] = "PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
                              "PRAGMA journal_mode = WAL";

void history_file_init(struct history_file *file, const char *data_dir, const atomic_bool *abandon)
{
    *file = (struct history_file){.data_dir = data_dir, .abandon = abandon};
    for (size_t i = 0; data_dir && i < PART_COUNT; i++)
        file->paths[i] = path_in(data_dir, part_names[i]);
}

void history_file_free(struct history_file *file)
{
    history_file_close(file);
    for (size_t i = 0; i < PART_COUNT; i++)
        free(file->paths[i]);
}

bool history_file_fail(struct history_file *file, struct error *error)
{
    file->failure = sqlite3_errcode(file->db);
    if (file->failure == SQLITE_IOERR && sqlite3_system_errno(file->db) == ENOSPC)
        file->failure = SQLITE_FULL;
    return error_set(error, "%s/" HISTORY_FILE ": %s", file->data_dir, sqlite3_errmsg(file->db));
}

bool history_file_script(struct history_file *file, const char *sql, struct error *error)
{
    return sqlite3_exec(file->db, sql, NULL, NULL, NULL) == SQLITE_OK ||
           history_file_fail(file, error);
}

bool history_file_prepare(struct history_file *file, const char *sql, sqlite3_stmt **statement,
                          struct error *error)
{
    return sqlite3_prepare_v2(file->db, sql, -1, statement, NULL) == SQLITE_OK ||
           history_file_fail(file, error);
}

bool history_file_query(struct history_file *file, const char *sql, const char *const *parameters,
                        int64_t *number, struct error *error)
{
    size_t count = 0;

    while (parameters && parameters[count])
        count++;
    return history_file_run(file, sql, parameters, count, number, error);
}

bool history_file_run(struct history_file *file, const char *sql, const char *const *parameters,
                      size_t count, int64_t *number, struct error *error)
{
    sqlite3_stmt *statement;

    if (!history_file_prepare(file, sql, &statement, error))
        return false;
    for (size_t i = 0; i < count; i++)
        sqlite3_bind_text(statement, (int)i + 1, parameters[i], -1, SQLITE_STATIC);

    bool has_row = sqlite3_step(statement) == SQLITE_ROW;
    if (number)
        *number = has_row ? sqlite3_column_int64(statement, 0) : 0;
    return sqlite3_finalize(statement) == SQLITE_OK || history_file_fail(file, error);
}

bool history_file_is_abandoned(const struct history_file *file)
{
    return file->abandon && atomic_load(file->abandon);
}

bool history_file_wait(const struct history_file *file, int pauses)
{
    sqlite3_sleep(BUSY_PAUSE_MS);
    return pauses < BUSY_PAUSES && !history_file_is_abandoned(file);
}

/* Someone is writing from the sqlite3 shell. */
static int wait_while_busy(void *file, int pauses)
{
    return history_file_wait(file, pauses);
}

static int should_interrupt(void *file)
{
    return history_file_is_abandoned(file);
}

/* 0 if there is no such file. */
static ino_t inode_of(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 ? status.st_ino : 0;
}

static bool is_in_place(const struct history_file *file, size_t part)
{
    return file->inodes[part] && inode_of(file->paths[part]) == file->inodes[part];
}

bool history_file_check_place(const struct history_file *file, struct error *error)
{
    for (size_t part = 0; part < (file->has_log ? PART_COUNT : 1); part++)
        if (!is_in_place(file, part))
            return error_set(error, "%s/%s has been deleted or replaced, and is opened afresh",
                             file->data_dir, part_names[part]);
    return true;
}

/* Only a file that is still empty can be set up to shrink in steps. */
static bool set_up(struct history_file *file, struct error *error)
{
    int64_t pages = 0, has_log = 0;

    if (!history_file_query(file, "PRAGMA page_count", NULL, &pages, error) ||
        (!pages && !history_file_script(file, "PRAGMA auto_vacuum = INCREMENTAL", error)) ||
        !history_file_script(file, pragmas, error) ||
        !history_file_query(
            file, "SELECT journal_mode = 'wal' FROM pragma_journal_mode, pragma_page_count", NULL,
            &has_log, error))
        return false;
    file->has_log = has_log;
    for (size_t part = PART_LOG; part < PART_COUNT; part++)
        file->inodes[part] = inode_of(file->paths[part]);
    return log_take_charge(file, error);
}

bool history_file_open(struct history_file *file, struct error *error)
{
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;

    history_file_close(file);
    if (sqlite3_open_v2(file->paths[PART_MAIN], &file->db, flags, NULL) != SQLITE_OK)
        return history_file_fail(file, error);
    file->inodes[PART_MAIN] = inode_of(file->paths[PART_MAIN]);
    sqlite3_busy_handler(file->db, wait_while_busy, file);
    sqlite3_progress_handler(file->db, STEPS_PER_ABANDON_CHECK, should_interrupt, file);
    return set_up(file, error);
}

/* The old file may only have been moved, so it gets its last commits. Its log must then go, or
 * SQLite would apply that to whatever file has the name now. */
static void part_with_log(struct history_file *file)
{
    struct error error;

    log_copy(file, &error);
    sqlite3_db_config(file->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    if (is_in_place(file, PART_LOG) && !is_in_place(file, PART_MAIN))
        unlink(file->paths[PART_LOG]);
    if (is_in_place(file, PART_LOG_INDEX))
        unlink(file->paths[PART_LOG_INDEX]);
}

void history_file_close(struct history_file *file)
{
    struct error error;

    if (file->has_log) {
        log_roll_back(file);
        if (!history_file_check_place(file, &error))
            part_with_log(file);
    }
    sqlite3_close(file->db);
    file->db = NULL;
    file->has_log = false;
}
