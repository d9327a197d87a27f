#include "sinks/postgres/schema.h"

#include <stdlib.h>

#include "sinks/history/tables.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

static bool check_encoding(const struct pg *pg, bool *fatal, struct error *error)
{
    const char *encoding = PQparameterStatus(pg->handle, "server_encoding");

    if (!encoding || strcmp(encoding, "UTF8") == 0 || strcmp(encoding, "SQL_ASCII") == 0)
        return true;
    *fatal = true;
    return error_set(error, "the database's encoding is %s; create it with ENCODING 'UTF8'",
                     encoding);
}

/* Creates nothing, so that a role that may not can still use a current schema. */
static bool read_version(struct pg *pg, unsigned *version, struct error *error)
{
    if (!pg_script(pg,
                   "SELECT count(*) FROM pg_class "
                   "WHERE relname = 'schema_migrations' AND pg_table_is_visible(oid)",
                   error))
        return false;
    if (pg_number(pg) && !pg_script(pg, "SELECT max(version) FROM schema_migrations", error))
        return false;
    *version = (unsigned)pg_number(pg);
    return true;
}

static bool apply(struct pg *pg, unsigned version, struct error *error)
{
    char *script = must_format("CREATE TABLE IF NOT EXISTS schema_migrations ("
                               "version integer PRIMARY KEY, applied_at timestamptz NOT NULL);\n"
                               "%s\nINSERT INTO schema_migrations VALUES (%u, now())",
                               history_migration("postgres", version)->data, version);
    bool applied = pg_script(pg, script, error);

    free(script);
    return applied;
}

bool pg_migrate(struct pg *pg, bool *fatal, struct error *error)
{
    static const char lock[] =
        "BEGIN; SELECT pg_advisory_xact_lock(hashtext('ribtide'), hashtext('migrations'))";
    unsigned found, latest = history_latest_version("postgres");

    if (!check_encoding(pg, fatal, error) || !pg_script(pg, lock, error) ||
        !read_version(pg, &found, error))
        return false;
    if (found > latest) {
        *fatal = true;
        return error_set(error,
                         "the database has schema version %u, newer than this release's %u; "
                         "upgrade ribtide",
                         found, latest);
    }
    for (unsigned version = found + 1; version <= latest; version++)
        if (!apply(pg, version, error))
            return false;
    if (!pg_script(pg, "COMMIT", error))
        return false;
    if (found < latest)
        log_info("postgres: brought the schema to version %u", latest);
    return true;
}

static bool run_with_cutoff(struct pg *pg, const char *sql, int64_t retention_us,
                            struct error *error)
{
    char text[TIME_TEXT_SIZE];
    const char *cutoff = time_format(clock_now().wall_us - retention_us, text);

    return pg_query(pg, sql, &cutoff, 1, error);
}

/* SKIP LOCKED lets several collectors expire at once. */
static bool expire_rows(struct pg *pg, const struct history_table *table, int64_t retention_us,
                        struct error *error)
{
    char *sql = must_format("DELETE FROM %s WHERE ctid = ANY (ARRAY("
                            "SELECT ctid FROM %s WHERE %s LIMIT %d FOR UPDATE SKIP LOCKED))",
                            table->name, table->name, table->expired, EXPIRY_STEP_ROWS);
    bool done = run_with_cutoff(pg, sql, retention_us, error);

    free(sql);
    return done;
}

bool pg_expire(struct pg *pg, const struct postgres_options *options, bool *more,
               struct error *error)
{
    for (size_t i = 0; options->retention_us && i < HISTORY_TABLE_COUNT; i++) {
        if (!expire_rows(pg, &history_tables[i], options->retention_us, error))
            return false;
        *more |= pg_rows_changed(pg) == EXPIRY_STEP_ROWS;
    }
    if (!options->route_retention_us)
        return true;
    if (!run_with_cutoff(pg, "SELECT drop_route_partition($1)::integer",
                         options->route_retention_us, error))
        return false;
    *more |= pg_number(pg) != 0;
    return true;
}
