#include "sinks/sqlite/schema.h"

#include <inttypes.h>
#include <stdlib.h>

#include "sinks/sqlite/log_locks.h"
#include "sinks/sqlite/route_rows.h"
#include "sinks/sqlite/sqlite.h"
#include "support/log.h"
#include "support/memory.h"

/* "rbtd". Only a file that is made with its limits in force gets this mark. */
#define MARK_NEW_FILE "PRAGMA application_id = 0x72627464;"

/* Version 4 adds indexes of some 400 bytes a window, which pass through the log. */
enum { INDEXED_VERSION = 4, MIGRATION_BYTES_PER_WINDOW = 800 };

bool schema_read_age(struct history_file *file, struct history_age *age, bool *fatal,
                     struct error *error)
{
    unsigned latest = history_latest_version("sqlite");
    int64_t mark = 0;

    if (!history_file_query(file, "PRAGMA user_version", NULL, &age->version, error) ||
        !history_file_query(file, "PRAGMA application_id", NULL, &mark, error))
        return false;
    age->predates_limits = age->version && !mark;
    if (age->version >= 0 && age->version <= latest)
        return true;
    *fatal = true;
    return error_set(error,
                     "%s/" HISTORY_FILE " has schema version %" PRId64
                     ", newer than this release's %u; upgrade ribtide",
                     file->data_dir, age->version, latest);
}

int64_t schema_migration_bytes(struct history_file *file, struct history_age age)
{
    int64_t windows = 0;
    struct error error;

    if (age.version && age.version < INDEXED_VERSION)
        history_file_query(file, "SELECT count(*) FROM refresh_windows", NULL, &windows, &error);
    return windows * MIGRATION_BYTES_PER_WINDOW;
}

static bool apply(struct history_file *file, unsigned version, struct error *error)
{
    char *script = must_format("BEGIN IMMEDIATE; %s\n%s\nPRAGMA user_version = %u; COMMIT",
                               version == 1 ? MARK_NEW_FILE : "",
                               history_migration("sqlite", version)->data, version);
    bool applied = log_write(file, script, error);

    free(script);
    return applied;
}

bool schema_migrate(struct history_file *file, struct history_age age, struct error *error)
{
    unsigned latest = history_latest_version("sqlite");

    for (unsigned version = (unsigned)age.version + 1; version <= latest; version++)
        if (!apply(file, version, error))
            return false;
    if (age.version && age.version < latest)
        log_info("sqlite: brought the schema to version %u", latest);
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

bool schema_prepare_insert(struct history_file *file, const struct history_table *table,
                           sqlite3_stmt **insert, struct error *error)
{
    sqlite3_stmt *maker;

    if (history_table_takes(table, EVENT_ROUTE))
        return history_file_prepare(file, purge_insert_sql, insert, error);
    if (history_table_takes(table, EVENT_WINDOW_CHANGE))
        return history_file_prepare(file, change_insert_sql, insert, error);
    if (!history_file_prepare(file, insert_maker, &maker, error))
        return false;
    sqlite3_bind_text(maker, 1, table->name, -1, SQLITE_STATIC);
    sqlite3_bind_int(maker, 2, table->holds_windows);

    bool prepared =
        (sqlite3_step(maker) == SQLITE_ROW || history_file_fail(file, error)) &&
        history_file_prepare(file, (const char *)sqlite3_column_text(maker, 0), insert, error);
    sqlite3_finalize(maker);
    return prepared;
}
