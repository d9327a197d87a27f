/* A restore can bring back a row whose ending the outbox no longer holds, and a collector that has
 * lost its data directory never sends the endings of what it had open. Such rows would stay in
 * stalled_windows, firing_alerts and current_peers for ever.
 *
 * A row names its collector, but not its outbox. If sink_cursors has another outbox of our name,
 * that is either a thing of the past or a second collector, whose rows may well be open. A living
 * one renews its cursor every few seconds, so we wait, and end the rows only if none has. */
#include "sinks/postgres/stale.h"

#include <inttypes.h>
#include <stdlib.h>

#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

/* A little over the longest pause between a collector's attempts to connect. */
#define RECONNECT_PAUSE (6 * SECOND)

#define NAMESAKES "SELECT count(*) FROM sink_cursors WHERE collector = $1 AND outbox_id <> $2"

static const char find_sql[] =
    "SELECT (" NAMESAKES "), now(), "
    "ARRAY(SELECT window_id FROM refresh_windows WHERE collector = $1 AND outcome IS NULL "
    "      EXCEPT SELECT json_array_elements_text($3)), "
    "ARRAY(SELECT alert_id FROM alerts WHERE collector = $1 AND state = 'firing' "
    "      EXCEPT SELECT json_array_elements_text($4)), "
    "ARRAY(SELECT connection_id FROM routers WHERE collector = $1 AND state = 'up' "
    "      UNION SELECT connection_id FROM peers WHERE collector = $1 AND state = 'up' "
    "      EXCEPT SELECT json_array_elements_text($5))";

enum { FOUND_AT_COLUMN = 1, FIRST_IDS_COLUMN = 2 };

/* As after a crash, a window ends as it was last seen. */
static const char end_sql[] =
    "WITH w AS (UPDATE refresh_windows "
    "           SET outcome = 'feed_lost', ended_at = time, duration_us = open_us "
    "           WHERE window_id = ANY ($1) AND outcome IS NULL RETURNING 1), "
    "a AS (UPDATE alerts SET state = 'resolved', resolved_at = now(), resolution = 'feed_lost' "
    "      WHERE alert_id = ANY ($2) AND state = 'firing' RETURNING 1), "
    "r AS (UPDATE routers SET state = 'down', since = now(), "
    "                         reason = 'feed lost: its end was not stored' "
    "      WHERE connection_id = ANY ($3) AND state = 'up' RETURNING 1), "
    "p AS (UPDATE peers SET state = 'down', since = now(), reason = 'the feed ended' "
    "      WHERE connection_id = ANY ($3) AND state = 'up' RETURNING 1) "
    "SELECT count(*) FROM (TABLE w UNION ALL TABLE a UNION ALL TABLE r UNION ALL TABLE p) ended";

void stale_rows_forget(struct stale_rows *stale)
{
    for (size_t i = 0; i < STALE_KINDS; i++)
        free(stale->ids[i]);
    free(stale->found_at);
    *stale = (struct stale_rows){.pg = stale->pg, .context = stale->context};
}

static void keep_findings(struct stale_rows *stale)
{
    const struct pg *pg = stale->pg;
    bool any = false;

    for (int i = 0; i < STALE_KINDS; i++) {
        stale->ids[i] = must_strdup(pg_text(pg, FIRST_IDS_COLUMN + i));
        any |= strcmp(stale->ids[i], "{}") != 0;
    }
    stale->found_at = must_strdup(pg_text(pg, FOUND_AT_COLUMN));
    if (pg_number(pg))
        stale->due_us = monotonic_us() + 2 * pg->timeout_us + RECONNECT_PAUSE;
    if (!any)
        stale_rows_forget(stale);
}

bool stale_rows_find(struct stale_rows *stale, const struct open_items *open, struct error *error)
{
    const char *parameters[] = {stale->context->collector, stale->context->outbox_id, open->windows,
                                open->alerts, open->connections};

    stale_rows_forget(stale);
    if (!pg_begin(stale->pg, "", error) ||
        !pg_query(stale->pg, find_sql, parameters, COUNT_OF(parameters), error))
        return false;
    keep_findings(stale);
    return pg_commit(stale->pg, error);
}

static bool end_unless_shared(struct stale_rows *stale, struct error *error)
{
    const char *parameters[] = {stale->context->collector, stale->context->outbox_id,
                                stale->found_at};
    struct pg *pg = stale->pg;

    if (!pg_query(pg, NAMESAKES " AND updated_at > $3", parameters, COUNT_OF(parameters), error))
        return false;
    if (pg_number(pg)) {
        log_warning("postgres: another collector named %s writes to this database, so rows that "
                    "were left open cannot be told from its own; give each its own --name",
                    stale->context->collector);
        return true;
    }
    if (!pg_query(pg, end_sql, (const char *const *)stale->ids, STALE_KINDS, error))
        return false;
    log_info("postgres: ended %" PRIu64 " rows of windows, alerts, routers and peers that were "
             "stored as open and no longer are",
             pg_number(pg));
    return true;
}

bool stale_rows_end(struct stale_rows *stale, struct error *error)
{
    if (!stale->found_at || monotonic_us() < stale->due_us)
        return true;

    bool ended = pg_begin(stale->pg, "", error) && end_unless_shared(stale, error) &&
                 pg_commit(stale->pg, error);
    stale_rows_forget(stale);
    return ended;
}
