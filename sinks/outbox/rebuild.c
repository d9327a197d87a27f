/* Salvages a damaged outbox into a new file. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "sinks/outbox/database.h"
#include "support/files.h"
#include "support/memory.h"

static bool copy_row(sqlite3_stmt *row, sqlite3_stmt *insert)
{
    for (int column = 0; column < sqlite3_column_count(row); column++)
        sqlite3_bind_value(insert, column + 1, sqlite3_column_value(row, column));
    sqlite3_step(insert);
    return sqlite3_reset(insert) == SQLITE_OK;
}

/* These copy what can be read, and fail only if the copy cannot be written. */
static bool copy_rows(sqlite3 *from, sqlite3 *to, const char *select, const char *insert)
{
    sqlite3_stmt *row = NULL;
    sqlite3_stmt *copy = NULL;
    bool written = sqlite3_prepare_v2(to, insert, -1, &copy, NULL) == SQLITE_OK;

    sqlite3_prepare_v2(from, select, -1, &row, NULL);
    while (written && sqlite3_step(row) == SQLITE_ROW)
        written = copy_row(row, copy);
    sqlite3_finalize(row);
    sqlite3_finalize(copy);
    return written;
}

static bool is_sound_batch(sqlite3_stmt *row)
{
    enum { POSITION = 0, CHECKSUM = 5, DATA = 6 };

    return batch_checksum(column_number(row, POSITION), column_bytes(row, DATA)) ==
           column_number(row, CHECKSUM);
}

/* Goes up or down the positions, and takes the query up again past each one that fails. */
static bool copy_batches(sqlite3 *from, sqlite3 *to, bool upwards)
{
    enum { MAX_FAILURES_IN_A_ROW = 4096 };
    static const char insert[] = "INSERT OR IGNORE INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)";
    sqlite3_stmt *row = NULL;
    sqlite3_stmt *copy = NULL;
    int64_t reached = upwards ? 0 : INT64_MAX;
    bool written = sqlite3_prepare_v2(to, insert, -1, &copy, NULL) == SQLITE_OK;

    sqlite3_prepare_v2(from,
                       upwards ? "SELECT * FROM batches WHERE position > ? ORDER BY 1"
                               : "SELECT * FROM batches WHERE position < ? ORDER BY 1 DESC",
                       -1, &row, NULL);
    for (int failures = 0; written && failures < MAX_FAILURES_IN_A_ROW; failures++) {
        sqlite3_bind_int64(row, 1, reached);
        while (written && sqlite3_step(row) == SQLITE_ROW) {
            int64_t position = sqlite3_column_int64(row, 0);
            if (!is_sound_batch(row) || (upwards ? position <= reached : position >= reached))
                continue;
            written = copy_row(row, copy);
            reached = position;
            failures = 0;
        }
        if (sqlite3_reset(row) == SQLITE_OK)
            break;
        reached += upwards ? 1 : -1;
    }
    sqlite3_finalize(row);
    sqlite3_finalize(copy);
    return written;
}

/* Batches are read from both ends, to reach those beyond a damaged stretch. */
static bool copy_tables(sqlite3 *from, sqlite3 *to)
{
    /* This lets SQLite read a file that is cut short. */
    database_execute(from, "PRAGMA writable_schema = ON");
    return database_make_tables(to) && database_execute(to, "BEGIN") &&
           copy_rows(
               from, to, "SELECT * FROM state",
               "UPDATE state SET identity = ?, position = ?, events = ?, bytes = ?, freed = ?") &&
           copy_rows(from, to, "SELECT * FROM cursors",
                     "INSERT OR IGNORE INTO cursors VALUES (?, ?, ?, ?)") &&
           copy_rows(from, to, "SELECT * FROM unfinished",
                     "INSERT OR IGNORE INTO unfinished VALUES (?, ?)") &&
           copy_batches(from, to, true) && copy_batches(from, to, false) &&
           database_execute(to, "COMMIT");
}

/* The damaged file stays as PATH.damaged. Where the file system has hard links, a crash at any step
 * leaves PATH old or new, but whole. */
static bool replace_file(const char *path, const char *rebuilt, struct error *error)
{
    char *damaged = must_format("%s.damaged", path);
    char *log = must_format("%s-wal", path);

    unlink(damaged);
    bool kept = link(path, damaged) == 0 || rename(path, damaged) == 0 ||
                error_set(error, "cannot keep %s: %s", damaged, strerror(errno));
    if (kept)
        unlink(log);
    bool replaced = kept && (rename(rebuilt, path) == 0 ||
                             error_set(error, "cannot replace %s: %s", path, strerror(errno)));
    directory_sync_parent(path);
    free(damaged);
    free(log);
    return replaced;
}

bool database_rebuild(sqlite3 *damaged, const char *path, struct error *error)
{
    char *new_path = must_format("%s.new", path);

    unlink(new_path);
    sqlite3 *fresh = database_connect(new_path, error);
    bool copied = fresh && (copy_tables(damaged, fresh) || database_error(fresh, error));
    sqlite3_close(fresh);
    sqlite3_close(damaged);
    bool rebuilt = copied && replace_file(path, new_path, error);
    unlink(new_path);
    free(new_path);
    return rebuilt ||
           error_set(error, "%s is damaged, and rebuilding it failed: %s", path, error->message);
}
