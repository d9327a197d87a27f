#include "sinks/outbox/database.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "sinks/files.h"
#include "support/memory.h"

/* A batch's `events` and `bytes` are the totals before it; those of `state` are after the last. */
static const char schema[] =
    "PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL; BEGIN;"
    "CREATE TABLE state (identity INTEGER, position INTEGER, events INTEGER, bytes INTEGER);"
    "CREATE TABLE cursors (sink TEXT PRIMARY KEY, position INTEGER) WITHOUT ROWID;"
    "CREATE TABLE unfinished (key TEXT UNIQUE, data BLOB);"
    "CREATE TABLE batches (position INTEGER PRIMARY KEY, events INTEGER, bytes INTEGER,"
    " event_count INTEGER, stored_us INTEGER, checksum INTEGER, data BLOB);"
    "INSERT INTO state VALUES (0, 0, 0, 0); PRAGMA user_version = 1; COMMIT";

/* Debian's SQLite would otherwise overwrite every freed page with zeros. */
static const char tuning[] = "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                             "PRAGMA secure_delete = OFF; PRAGMA cache_size = -1024;"
                             "PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 8388608";

bool database_error(sqlite3 *database, struct error *error)
{
    const char *path = sqlite3_db_filename(database, "main");
    int cause = sqlite3_errcode(database) == SQLITE_IOERR ? sqlite3_system_errno(database) : 0;

    return error_set(error, "%s: %s", path && *path ? path : "outbox",
                     cause ? strerror(cause) : sqlite3_errmsg(database));
}

bool database_is_damage(int result)
{
    return result == SQLITE_CORRUPT || result == SQLITE_NOTADB;
}

uint64_t column_number(sqlite3_stmt *row, int column)
{
    return (uint64_t)sqlite3_column_int64(row, column);
}

struct cursor column_bytes(sqlite3_stmt *row, int column)
{
    const void *data = sqlite3_column_blob(row, column);

    return cursor_of(data, (size_t)sqlite3_column_bytes(row, column));
}

uint64_t batch_checksum(uint64_t position, struct cursor batch)
{
    return XXH3_64bits(batch.data, batch.length) ^ position;
}

uint64_t database_number(sqlite3 *database, const char *sql)
{
    sqlite3_stmt *query = NULL;

    sqlite3_prepare_v2(database, sql, -1, &query, NULL);
    uint64_t number = sqlite3_step(query) == SQLITE_ROW ? column_number(query, 0) : 0;
    sqlite3_finalize(query);
    return number;
}

static bool execute(sqlite3 *database, const char *sql)
{
    return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK;
}

sqlite3 *database_connect(const char *path, struct error *error)
{
    sqlite3 *database = NULL;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;

    if (sqlite3_open_v2(path, &database, flags, NULL) != SQLITE_OK) {
        error_set(error, "cannot open %s: %s", path, sqlite3_errmsg(database));
        sqlite3_close(database);
        return NULL;
    }
    sqlite3_busy_timeout(database, 1000);
    return database;
}

enum verdict { USABLE, DAMAGED, REFUSED };

static enum verdict failure_verdict(sqlite3 *database, struct error *error)
{
    database_error(database, error);
    return database_is_damage(sqlite3_errcode(database)) ? DAMAGED : REFUSED;
}

static enum verdict make_ready(sqlite3 *database, struct error *error)
{
    if (!execute(database, "SELECT count(*) FROM sqlite_schema"))
        return failure_verdict(database, error);
    uint64_t version = database_number(database, "PRAGMA user_version");
    if (version > OUTBOX_FORMAT_VERSION) {
        error_set(error, "%s has format %llu, from a newer ribtide; this one reads format %d",
                  sqlite3_db_filename(database, "main"), (unsigned long long)version,
                  OUTBOX_FORMAT_VERSION);
        return REFUSED;
    }
    if ((!version && !execute(database, schema)) || !execute(database, tuning))
        return failure_verdict(database, error);
    if (!database_number(database, "SELECT quick_check = 'ok' FROM pragma_quick_check"))
        return DAMAGED;
    return database_number(database, "SELECT count(*) FROM state") == 1 ? USABLE : DAMAGED;
}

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
    execute(from, "PRAGMA writable_schema = ON"); /* lets SQLite read a file that is cut short */
    return execute(to, schema) && execute(to, "BEGIN") &&
           copy_rows(from, to, "SELECT * FROM state",
                     "UPDATE state SET identity = ?, position = ?, events = ?, bytes = ?") &&
           copy_rows(from, to, "SELECT * FROM cursors",
                     "INSERT OR IGNORE INTO cursors VALUES (?, ?)") &&
           copy_rows(from, to, "SELECT * FROM unfinished",
                     "INSERT OR IGNORE INTO unfinished VALUES (?, ?)") &&
           copy_batches(from, to, true) && copy_batches(from, to, false) && execute(to, "COMMIT");
}

/* The damaged file stays as PATH.damaged. A crash at any step leaves PATH old or new, but whole. */
static bool replace_file(const char *path, const char *rebuilt, struct error *error)
{
    char *damaged = must_format("%s.damaged", path);
    char *log = must_format("%s-wal", path);

    unlink(damaged);
    if (link(path, damaged) != 0)
        error_set(error, "cannot keep %s: %s", damaged, strerror(errno));
    unlink(log);
    bool replaced = rename(rebuilt, path) == 0 ||
                    error_set(error, "cannot replace %s: %s", path, strerror(errno));
    directory_sync_parent(path);
    free(damaged);
    free(log);
    return replaced;
}

/* Closes `damaged`. */
static bool rebuild(sqlite3 *damaged, const char *path, struct error *error)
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

sqlite3 *database_open(const char *path, struct outbox_recovery *recovery, struct error *error)
{
    sqlite3 *database = database_connect(path, error);
    enum verdict verdict = database ? make_ready(database, error) : REFUSED;

    if (verdict == DAMAGED) {
        recovery->rebuilt = true;
        database = rebuild(database, path, error) ? database_connect(path, error) : NULL;
        verdict = database ? make_ready(database, error) : REFUSED;
    }
    if (verdict == USABLE)
        return database;
    sqlite3_close(database);
    return NULL;
}
