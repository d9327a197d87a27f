#include "sinks/outbox/database.h"

#include <xxhash.h>

/* Format 1. A batch's `events` and `bytes` are the totals before it; those of `state` are after the
 * last. */
static const char schema[] =
    "PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL; BEGIN;"
    "CREATE TABLE state (identity INTEGER, position INTEGER, events INTEGER, bytes INTEGER);"
    "CREATE TABLE cursors (sink TEXT PRIMARY KEY, position INTEGER) WITHOUT ROWID;"
    "CREATE TABLE unfinished (key TEXT UNIQUE, data BLOB);"
    "CREATE TABLE batches (position INTEGER PRIMARY KEY, events INTEGER, bytes INTEGER,"
    " event_count INTEGER, stored_us INTEGER, checksum INTEGER, data BLOB);"
    "INSERT INTO state VALUES (0, 0, 0, 0); PRAGMA user_version = 1; COMMIT";

/* Format 2 frees events from any batch, and so counts how many it has freed. The new columns of a
 * cursor are those of `struct outbox_cursor`; NULL reads as 0. */
static const char to_format_2[] = "BEGIN; ALTER TABLE state ADD freed INTEGER;"
                                  "ALTER TABLE cursors ADD began INTEGER;"
                                  "ALTER TABLE cursors ADD freed INTEGER;"
                                  "PRAGMA user_version = 2; COMMIT";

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

bool database_execute(sqlite3 *database, const char *sql)
{
    return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK;
}

bool database_make_tables(sqlite3 *database)
{
    return database_execute(database, schema) && database_execute(database, to_format_2);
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
    if (!database_execute(database, "SELECT count(*) FROM sqlite_schema"))
        return failure_verdict(database, error);
    uint64_t version = database_number(database, "PRAGMA user_version");
    if (version > OUTBOX_FORMAT_VERSION) {
        error_set(error, "%s has format %llu, from a newer ribtide; this one reads format %d",
                  sqlite3_db_filename(database, "main"), (unsigned long long)version,
                  OUTBOX_FORMAT_VERSION);
        return REFUSED;
    }
    if ((!version && !database_make_tables(database)) || !database_execute(database, tuning))
        return failure_verdict(database, error);
    if (database_number(database, "SELECT quick_check = 'ok' FROM pragma_quick_check") &&
        database_number(database, "SELECT count(*) FROM state") == 1)
        return version != 1 || database_execute(database, to_format_2)
                   ? USABLE
                   : failure_verdict(database, error);
    /* A check that could not be made is no reason for a rebuild, which may lose events. */
    int result = sqlite3_errcode(database);
    bool unchecked = result == SQLITE_NOMEM || result == SQLITE_IOERR || result == SQLITE_BUSY;
    return unchecked ? failure_verdict(database, error) : DAMAGED;
}

sqlite3 *database_open(const char *path, struct outbox_recovery *recovery, struct error *error)
{
    sqlite3 *database = database_connect(path, error);
    enum verdict verdict = database ? make_ready(database, error) : REFUSED;

    if (verdict == DAMAGED || (verdict == USABLE && recovery->rebuilt)) {
        recovery->rebuilt = true;
        database = database_rebuild(database, path, error) ? database_connect(path, error) : NULL;
        verdict = database ? make_ready(database, error) : REFUSED;
    }
    if (verdict == USABLE)
        return database;
    sqlite3_close(database);
    return NULL;
}
