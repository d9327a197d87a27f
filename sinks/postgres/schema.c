#include "sinks/postgres/schema.h"

#include <stdlib.h>

#include "sinks/history/tables.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

/* Indexing a big table takes as long as it takes. */
#define MIGRATION_TIMEOUT (86400 * SECOND)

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

bool pg_check_schema(struct pg *pg, unsigned *version, bool *fatal, struct error *error)
{
    unsigned latest = history_latest_version("postgres");

    if (!check_encoding(pg, fatal, error) || !pg_begin(pg, "", error) ||
        !read_version(pg, version, error) || !pg_commit(pg, error))
        return false;
    *fatal = *version > latest;
    return !*fatal || error_set(error,
                                "the database has schema version %u, newer than this release's "
                                "%u; upgrade ribtide",
                                *version, latest);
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

/* Another collector may have migrated while this one waited for its turn. Whoever waits for a
 * table's lock holds up all who come after, so it gives way to a long query or a dump. */
static bool apply_missing(struct pg *pg, unsigned latest, struct error *error)
{
    static const char take_turn[] =
        "SET LOCAL idle_in_transaction_session_timeout = '1min';"
        "SELECT pg_advisory_xact_lock(hashtext('ribtide'), hashtext('migrations'));"
        "SET LOCAL lock_timeout = '2s'";
    unsigned found;

    if (!pg_begin(pg, take_turn, error) || !read_version(pg, &found, error))
        return false;
    if (found > latest)
        return error_set(error, "a newer release has just migrated it");
    for (unsigned version = found + 1; version <= latest; version++)
        if (!apply(pg, version, error))
            return false;
    if (!pg_commit(pg, error))
        return false;
    if (found < latest)
        log_info("postgres: brought the schema to version %u", latest);
    return true;
}

bool pg_migrate(struct pg *pg, unsigned version, bool *denied, struct error *error)
{
    static const char advice[] = ". Run 'ribtide migrate URI' as the role that owns the schema";
    unsigned latest = history_latest_version("postgres");
    int64_t timeout_us = pg->timeout_us;
    struct error why;

    if (version == latest)
        return true;
    pg->timeout_us = MIGRATION_TIMEOUT;
    bool migrated = apply_missing(pg, latest, &why);
    pg->timeout_us = timeout_us;
    *denied = pg_was_denied(pg);
    return migrated || error_set(error, "cannot bring the schema from version %u to %u: %s%s",
                                 version, latest, why.message, *denied ? advice : "");
}

/* What is missing, as "INSERT on gaps, peers; UPDATE on peers". Partitions are made with the rights
 * of the function's owner. DELETE is left out, because storing goes on without retention. */
static const char missing_rights_sql[] =
    "WITH needed (privilege, name) AS ("
    "  SELECT * FROM unnest('{SELECT,INSERT}'::text[]) a, unnest($1::text[]) b UNION ALL"
    "  SELECT 'UPDATE', unnest('{sink_cursors,routers,peers,alerts,refresh_windows,"
    "                             stored_tables,stored_sessions,stored_horizon}'::text[])), "
    "maker AS (SELECT * FROM pg_proc WHERE oid = 'make_route_partition'::regproc "
    "          AND 'route_events' = ANY ($1)) "
    "SELECT current_user, string_agg(lack, '; ') FROM ("
    "  SELECT privilege || ' on ' || string_agg(name, ', ' ORDER BY name) FROM needed"
    "  WHERE NOT has_table_privilege(name, privilege) GROUP BY privilege UNION ALL"
    "  SELECT 'EXECUTE on ' || proname FROM maker"
    "  WHERE NOT has_function_privilege(oid, 'EXECUTE') UNION ALL"
    "  SELECT format('a way to make partitions: %s, the owner of %s, must own route_events and "
    "have CREATE on its schema', proowner::regrole, proname) FROM maker, pg_class parent"
    "  WHERE parent.oid = 'route_events'::regclass AND NOT (pg_has_role(proowner, relowner, "
    "  'USAGE') AND has_schema_privilege(proowner, relnamespace, 'CREATE'))"
    ") lacks (lack)";

bool pg_check_rights(struct pg *pg, bool route_events, bool *denied, struct error *error)
{
    struct buffer list = {0};

    buffer_put_text(&list, route_events ? "{route_events," : "{");
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++)
        buffer_format(&list, "%s,", history_tables[i].name);
    buffer_put_text(&list,
                    "stored_tables,stored_sessions,stored_routes,stored_horizon,sink_cursors}");

    const char *tables = buffer_text(&list);
    bool asked = pg_begin(pg, "", error) && pg_query(pg, missing_rights_sql, &tables, 1, error);
    buffer_free(&list);
    *denied = asked && *pg_text(pg, 1);
    if (*denied)
        return error_set(error, "the role %s lacks %s", pg_text(pg, 0), pg_text(pg, 1));
    return asked && pg_commit(pg, error);
}
