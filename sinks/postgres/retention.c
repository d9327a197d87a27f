/* Partitions go first: dropping one gives its space back at once and takes almost none, whereas a
 * DELETE must write. Each table has its own transaction and its own time for the next step, so one
 * that fails, even by costing the connection, does not keep the others from their turn. */
#include "sinks/postgres/retention.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define DEFAULT_STATISTICS_RETENTION (7 * (86400 * SECOND))

enum { MOST_HALVINGS = 12 };

static bool run_with_cutoff(struct pg *pg, const char *sql, int64_t retention_us,
                            struct error *error)
{
    char text[TIME_TEXT_SIZE];
    const char *cutoff = time_format(clock_now().wall_us - retention_us, text);

    /* Events wait while retention does. */
    return pg_begin(pg, "SET LOCAL lock_timeout = '500ms'", error) &&
           pg_query(pg, sql, &cutoff, 1, error);
}

static bool drop_partitions(struct pg *pg, int64_t retention_us, struct error *error)
{
    for (bool dropped = true; dropped;) {
        if (!run_with_cutoff(pg, "SELECT drop_route_partition($1)::integer", retention_us, error))
            return false;
        dropped = pg_number(pg);
        if (!pg_commit(pg, error))
            return false;
    }
    return true;
}

/* Migrations that ran together have one time, so this tells a database that began at version 4. */
static bool predates_statistics_retention(struct pg *pg, bool *predates, struct error *error)
{
    if (!pg_transact(pg,
                     "SELECT count(*) FROM schema_migrations first JOIN schema_migrations fourth "
                     "USING (applied_at) WHERE first.version = 1 AND fourth.version = 4",
                     error))
        return false;
    *predates = !pg_number(pg);
    return true;
}

/* Left to itself, an upgrade must not delete what the old settings kept. This asks each time,
 * because a restore can put an older database in the place of a new one. */
static bool choose_for_statistics(struct pg_retention *retention, int64_t *retention_us,
                                  struct error *error)
{
    bool predates;

    if (retention->options->statistics_retention_us != SETTING_AUTO) {
        *retention_us = retention->options->statistics_retention_us;
        return true;
    }
    if (*retention_us <= DEFAULT_STATISTICS_RETENTION) /* A choice of "for ever" holds too. */
        return true;
    if (!predates_statistics_retention(retention->pg, &predates, error))
        return false;
    if (!predates)
        *retention_us = DEFAULT_STATISTICS_RETENTION;
    else if (!retention->warned_of_statistics)
        log_warning("postgres: this database was made by an earlier release, so its statistics are "
                    "still kept as long as other history, which can take much space; set "
                    "[postgres] statistics_retention, such as to 7d");
    retention->warned_of_statistics |= predates;
    return true;
}

/* SKIP LOCKED lets several collectors expire at once. */
static bool delete_rows(struct pg *pg, const struct history_table *table, int64_t retention_us,
                        unsigned limit, bool *more, struct error *error)
{
    char *sql = must_format("DELETE FROM %s WHERE ctid = ANY (ARRAY("
                            "SELECT ctid FROM %s WHERE %s LIMIT %u FOR UPDATE SKIP LOCKED))",
                            table->name, table->name, table->expired, limit);
    bool deleted = run_with_cutoff(pg, sql, retention_us, error);

    free(sql);
    *more = deleted && pg_rows_changed(pg) == limit;
    return deleted && pg_commit(pg, error);
}

static void plan_next_step(const struct pg *pg, struct table_expiry *expiry, int64_t retention_us,
                           bool done, bool more)
{
    expiry->due_us = done && more ? 0 : history_next_expiry(retention_us);
    if (!done && pg_may_have_timed_out(pg))
        expiry->halvings = MIN(expiry->halvings + 2, MOST_HALVINGS);
    else if (done && !more && expiry->halvings)
        expiry->halvings--;
}

static bool expire_table(struct pg_retention *retention, size_t index, struct error *error)
{
    const struct history_table *table = &history_tables[index];
    struct table_expiry *expiry = &retention->tables[index];
    int64_t retention_us = retention->options->retention_us;
    bool more = false;
    bool done = (!history_table_takes(table, EVENT_STATS) ||
                 choose_for_statistics(retention, &retention_us, error)) &&
                (!retention_us || delete_rows(retention->pg, table, retention_us,
                                              EXPIRY_STEP_ROWS >> expiry->halvings, &more, error));

    plan_next_step(retention->pg, expiry, retention_us, done, more);
    return done;
}

static bool expire_routes(struct pg_retention *retention, struct error *error)
{
    const struct postgres_options *options = retention->options;
    struct pg *pg = retention->pg;
    char *sql =
        must_format("SELECT stored_expire(CASE WHEN %s THEN $1::timestamptz END, %" PRIu64 ", %u)",
                    options->retention_us ? "true" : "false", MIN(options->max_changes, INT64_MAX),
                    MAX(EXPIRY_STEP_ROWS / 4 >> retention->routes.halvings, 1));
    bool done = run_with_cutoff(pg, sql, options->retention_us, error);
    bool more = done && pg_number(pg);

    free(sql);
    done = done && pg_commit(pg, error);
    plan_next_step(pg, &retention->routes, options->retention_us, done, more);
    return done;
}

static bool go_on_after_failure(struct pg *pg, const char *table, const struct error *why)
{
    if (!pg->abandoned || !pg->abandoned(pg->context))
        log_warning("postgres: cannot remove expired rows from %s: %s", table, why->message);
    return pg_roll_back(pg);
}

bool pg_retention_run(struct pg_retention *retention, struct error *error)
{
    struct pg *pg = retention->pg;
    int64_t now_us = monotonic_us(), route_retention_us = retention->options->route_retention_us;

    if (route_retention_us && now_us >= retention->partitions_due_us) {
        retention->partitions_due_us = history_next_expiry(route_retention_us);
        if (!drop_partitions(pg, route_retention_us, error) &&
            !go_on_after_failure(pg, "route_events", error))
            return false;
    }
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++)
        if (now_us >= retention->tables[i].due_us && !expire_table(retention, i, error) &&
            !go_on_after_failure(pg, history_tables[i].name, error))
            return false;
    return now_us < retention->routes.due_us || expire_routes(retention, error) ||
           go_on_after_failure(pg, "route_changes", error);
}
