#include "sinks/sqlite/database.h"

#include <inttypes.h>
#include <stdlib.h>

#include "sinks/sqlite/purges.h"
#include "sinks/sqlite/sqlite.h"
#include "support/files.h"
#include "support/memory.h"

enum { BUSY_PAUSE_MS = 20, BUSY_PAUSES = 250 };

/* The outbox frees what is committed, so a commit must be on disk. */
static const char pragmas[] = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                              "PRAGMA journal_size_limit = 67108864";

bool history_file_fail(const struct history_file *file, struct error *error)
{
    return error_set(error, "%s/" HISTORY_FILE ": %s", file->context->data_dir,
                     sqlite3_errmsg(file->db));
}

bool history_file_script(struct history_file *file, const char *sql, struct error *error)
{
    return sqlite3_exec(file->db, sql, NULL, NULL, NULL) == SQLITE_OK ||
           history_file_fail(file, error);
}

static bool prepare(struct history_file *file, const char *sql, sqlite3_stmt **statement,
                    struct error *error)
{
    return sqlite3_prepare_v2(file->db, sql, -1, statement, NULL) == SQLITE_OK ||
           history_file_fail(file, error);
}

bool history_file_query(struct history_file *file, const char *sql, const char *const *parameters,
                        uint64_t *number, struct error *error)
{
    sqlite3_stmt *statement;

    if (!prepare(file, sql, &statement, error))
        return false;
    for (int i = 0; parameters && parameters[i]; i++)
        sqlite3_bind_text(statement, i + 1, parameters[i], -1, SQLITE_STATIC);

    bool has_row = sqlite3_step(statement) == SQLITE_ROW;
    if (number)
        *number = has_row ? (uint64_t)sqlite3_column_int64(statement, 0) : 0;
    return sqlite3_finalize(statement) == SQLITE_OK || history_file_fail(file, error);
}

static bool apply(struct history_file *file, unsigned version, struct error *error)
{
    char *script = must_format("BEGIN IMMEDIATE;\n%s\nPRAGMA user_version = %u; COMMIT",
                               history_migration("sqlite", version)->data, version);
    bool applied = history_file_script(file, script, error);

    free(script);
    return applied;
}

static bool migrate(struct history_file *file, bool *fatal, struct error *error)
{
    unsigned latest = history_latest_version("sqlite");
    uint64_t found = 0;

    if (!history_file_query(file, "PRAGMA user_version", NULL, &found, error))
        return false;
    if (found > latest) {
        *fatal = true;
        return error_set(error,
                         "%s/" HISTORY_FILE " has schema version %" PRIu64
                         ", newer than this release's %u; upgrade ribtide",
                         file->context->data_dir, found, latest);
    }
    for (unsigned version = (unsigned)found + 1; version <= latest; version++)
        if (!apply(file, version, error))
            return false;
    return true;
}

/* Has SQLite write the INSERT for table ?1 from its columns; ?2 is holds_windows. */
static const char insert_maker[] =
    "SELECT printf('INSERT INTO %s (%s) VALUES (%s)', ?1, group_concat(quoted), "
    "              group_concat(printf('json_extract(?1, %Q)', '$.' || name))) || "
    "       iif(?2, printf(' ON CONFLICT (window_id) DO UPDATE SET %s WHERE outcome IS NULL', "
    "                      group_concat(quoted || ' = excluded.' || quoted)), '') "
    "FROM (SELECT name, printf('\"%w\"', name) AS quoted "
    "      FROM pragma_table_info(?1) WHERE dflt_value IS NULL)";

static bool prepare_insert(struct history_file *file, size_t index, struct error *error)
{
    const struct history_table *table = &history_tables[index];
    sqlite3_stmt *maker;

    if (history_table_takes(table, EVENT_ROUTE))
        return prepare(file, purge_insert_sql, &file->inserts[index], error);
    if (!prepare(file, insert_maker, &maker, error))
        return false;
    sqlite3_bind_text(maker, 1, table->name, -1, SQLITE_STATIC);
    sqlite3_bind_int(maker, 2, table->holds_windows);

    bool prepared =
        (sqlite3_step(maker) == SQLITE_ROW || history_file_fail(file, error)) &&
        prepare(file, (const char *)sqlite3_column_text(maker, 0), &file->inserts[index], error);
    sqlite3_finalize(maker);
    return prepared;
}

/* Someone is writing from the sqlite3 shell. */
static int wait_while_busy(void *opaque, int pauses)
{
    const struct history_file *file = opaque;

    sqlite3_sleep(BUSY_PAUSE_MS);
    return pauses < BUSY_PAUSES && !atomic_load(file->context->abandon);
}

static bool open_file(struct history_file *file, struct error *error)
{
    char *path = path_in(file->context->data_dir, HISTORY_FILE);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    int status = sqlite3_open_v2(path, &file->db, flags, NULL);

    free(path);
    if (status != SQLITE_OK)
        return history_file_fail(file, error);
    sqlite3_busy_handler(file->db, wait_while_busy, file);
    return history_file_script(file, pragmas, error);
}

bool history_file_open(struct history_file *file, bool *fatal, struct error *error)
{
    history_file_close(file);
    if (!open_file(file, error)) {
        *fatal = sqlite3_errcode(file->db) == SQLITE_NOTADB;
        return false;
    }
    if (!migrate(file, fatal, error))
        return false;
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++)
        if (history_tables[i].types && !prepare_insert(file, i, error))
            return false;
    return true;
}

void history_file_close(struct history_file *file)
{
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++) {
        sqlite3_finalize(file->inserts[i]);
        file->inserts[i] = NULL;
    }
    sqlite3_close(file->db);
    file->db = NULL;
}
