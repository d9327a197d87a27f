/* A write first moves the cursor, on condition that it is where we left it, and so holds the row's
 * lock to its end. A transaction that we gave up on may live on in the server and may yet commit.
 * Reading the cursor takes the same lock, so it waits for that outcome.
 *
 * To shorten the wait, each write also holds an advisory lock that marks it as this outbox's, and
 * the next connection ends the backend that has the mark. That must never hit another client. */
#include "sinks/postgres/cursor.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "support/clock.h"
#include "support/memory.h"

#define RENEWAL_INTERVAL (5 * SECOND)

/* Seeds for the hash of the outbox's name, which is the advisory lock's key. */
#define DIRECT_MARK "1"
#define POOLED_MARK "2"

/* The backend of a direct connection is ours for life. A pooler's passes to another client as soon
 * as the transaction ends, so it is ended only if it is stuck waiting for the rest of a statement.
 * Such a transaction cannot commit, since we send COMMIT only once all else has been answered, and
 * no time limit of the server would end it. */
bool pg_cursor_end_abandoned(struct pg_cursor *cursor, struct error *error)
{
    static const char sql[] =
        "SELECT pg_terminate_backend(pid) "
        "FROM pg_locks JOIN pg_stat_activity USING (pid), "
        "     LATERAL (SELECT classid::bigint << 32 | objid::bigint AS key) mark "
        "WHERE locktype = 'advisory' AND objsubid = 1 AND datname = current_database() "
        "AND (key = hashtextextended($1, " DIRECT_MARK ") "
        "     OR key = hashtextextended($1, " POOLED_MARK ") AND state = 'active' "
        "        AND wait_event = 'ClientRead' AND query_start < now() - interval '1 second')";

    return pg_begin(cursor->pg, "", error) &&
           pg_query(cursor->pg, sql, &cursor->context->outbox_id, 1, error) &&
           pg_commit(cursor->pg, error);
}

bool pg_cursor_read(struct pg_cursor *cursor, struct error *error)
{
    static const char sql[] =
        "INSERT INTO sink_cursors VALUES ($1, $2, 0, now()) ON CONFLICT (outbox_id) "
        "DO UPDATE SET collector = excluded.collector, updated_at = now() RETURNING position";
    const char *parameters[] = {cursor->context->outbox_id, cursor->context->collector};
    struct pg *pg = cursor->pg;

    return pg_begin(pg, "", error) && pg_query(pg, sql, parameters, COUNT_OF(parameters), error) &&
           pg_cursor_commit(cursor, pg_number(pg), error);
}

bool pg_cursor_begin(struct pg_cursor *cursor, uint64_t position, struct error *error)
{
    static const char sql[] =
        "WITH mark AS (SELECT pg_advisory_xact_lock_shared(hashtextextended($1, $4))) "
        "UPDATE sink_cursors SET position = $3, updated_at = now() FROM mark "
        "WHERE outbox_id = $1 AND position = $2";
    struct pg *pg = cursor->pg;
    char from[24], to[24];
    const char *parameters[] = {cursor->context->outbox_id, from, to,
                                pg->pooled ? POOLED_MARK : DIRECT_MARK};

    snprintf(from, sizeof from, "%" PRIu64, cursor->position);
    snprintf(to, sizeof to, "%" PRIu64, position);
    if (!pg_begin(pg, "", error) || !pg_query(pg, sql, parameters, COUNT_OF(parameters), error))
        return false;
    return pg_rows_changed(pg) == 1 ||
           error_set(error, "this collector's row in sink_cursors is not as it was left; was the "
                            "database restored, or failed over?");
}

bool pg_cursor_commit(struct pg_cursor *cursor, uint64_t position, struct error *error)
{
    if (!pg_commit(cursor->pg, error))
        return false;
    cursor->position = position;
    cursor->renewed_us = monotonic_us();
    return true;
}

/* A restore, or a failover behind a pooler, leaves the connection open. Without this, a quiet
 * collector would learn of it only when the outbox had let go of what was lost. */
bool pg_cursor_renew(struct pg_cursor *cursor, struct error *error)
{
    if (monotonic_us() - cursor->renewed_us < MIN(RENEWAL_INTERVAL, cursor->pg->timeout_us))
        return true;
    return pg_cursor_begin(cursor, cursor->position, error) &&
           pg_cursor_commit(cursor, cursor->position, error);
}
