#include "sinks/postgres/connection.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define SHORTEST_IDLE_LIMIT (2 * SECOND)

enum { ABANDON_CHECK_MS = 50 };

void pg_forget_result(struct pg *pg)
{
    PQclear(pg->result);
    pg->result = NULL;
    pg->sqlstate[0] = '\0';
}

void pg_close(struct pg *pg)
{
    pg_forget_result(pg);
    PQfinish(pg->handle);
    pg->handle = NULL;
}

static bool fail(struct pg *pg, const char *why, struct error *error)
{
    error_set(error, "%.*s", (int)strcspn(why, "\n"), why);
    pg_close(pg);
    return false;
}

static bool fail_as_libpq_says(struct pg *pg, struct error *error)
{
    return fail(pg, PQerrorMessage(pg->handle), error);
}

/* Within what the server takes for a time limit, where 0 would mean none. */
static int64_t as_milliseconds(int64_t duration_us)
{
    return MIN(MAX(duration_us / MILLISECOND, 1), INT32_MAX);
}

int64_t pg_patience(const struct pg *pg)
{
    if (!pg->deadline_us)
        return pg->timeout_us;
    return MAX(MIN(pg->timeout_us, pg->deadline_us - monotonic_us()), 0);
}

static bool wait_for_socket(struct pg *pg, short events, struct error *error)
{
    struct pollfd socket = {.fd = PQsocket(pg->handle), .events = events};
    int64_t began_us = monotonic_us(), patience_us = pg_patience(pg);
    char why[64];

    while (!pg->abandoned || !pg->abandoned(pg->context)) {
        if (poll(&socket, 1, ABANDON_CHECK_MS) > 0)
            return true;
        if (monotonic_us() - began_us >= patience_us) {
            pg->host++; /* Another host gets the first try next time. */
            snprintf(why, sizeof why, "the server did not answer within %g s",
                     (double)as_milliseconds(patience_us) / 1000);
            return fail(pg, why, error);
        }
    }
    return fail(pg, "stopped while waiting for the server", error);
}

static bool exchange(struct pg *pg, short events, struct error *error)
{
    return wait_for_socket(pg, events, error) &&
           (PQconsumeInput(pg->handle) || fail_as_libpq_says(pg, error));
}

/* Reads too, or a server that is blocked sending to us would never make room. */
static bool flush(struct pg *pg, struct error *error)
{
    int unsent;

    while ((unsent = PQflush(pg->handle)) > 0)
        if (!exchange(pg, POLLIN | POLLOUT, error))
            return false;
    return unsent == 0 || fail_as_libpq_says(pg, error);
}

static bool judge_result(struct pg *pg, struct error *error)
{
    if (PQresultStatus(pg->result) != PGRES_FATAL_ERROR)
        return true;

    const char *state = PQresultErrorField(pg->result, PG_DIAG_SQLSTATE);
    const char *message = PQresultErrorField(pg->result, PG_DIAG_MESSAGE_PRIMARY);
    if (!state || !message || PQstatus(pg->handle) != CONNECTION_OK)
        return fail(pg, message ? message : PQerrorMessage(pg->handle), error);
    snprintf(pg->sqlstate, sizeof pg->sqlstate, "%s", state);
    return error_set(error, "%s", message);
}

/* Keeps the first error, or else the last result. */
static void keep_result(struct pg *pg, PGresult *result)
{
    if (pg->result && PQresultStatus(pg->result) == PGRES_FATAL_ERROR) {
        PQclear(result);
        return;
    }
    PQclear(pg->result);
    pg->result = result;
}

static bool await_results(struct pg *pg, bool sent, struct error *error)
{
    pg_forget_result(pg);
    if (!sent)
        return fail_as_libpq_says(pg, error);
    if (!flush(pg, error))
        return false;
    while (PQresultStatus(pg->result) != PGRES_COPY_IN) {
        while (PQisBusy(pg->handle))
            if (!exchange(pg, POLLIN, error))
                return false;
        PGresult *result = PQgetResult(pg->handle);
        if (!result)
            break;
        keep_result(pg, result);
    }
    return judge_result(pg, error);
}

bool pg_script(struct pg *pg, const char *sql, struct error *error)
{
    return await_results(pg, PQsendQuery(pg->handle, sql), error);
}

bool pg_query(struct pg *pg, const char *sql, const char *const *parameters, size_t count,
              struct error *error)
{
    int sent = PQsendQueryParams(pg->handle, sql, (int)count, NULL, parameters, NULL, NULL, 0);

    return await_results(pg, sent, error);
}

/* The server's limit on a statement ends just before ours, so that it does not work on for nobody
 * and the connection survives. The outbox frees what is committed, so a commit must be on disk. */
static bool run_with_settings(struct pg *pg, const char *opening, const char *sql,
                              struct error *error)
{
    char *script = must_format(
        "%s ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = %" PRId64 ";"
        "SET LOCAL idle_in_transaction_session_timeout = %" PRId64 "; %s"
        "SET LOCAL TimeZone = 'UTC'; SET LOCAL DateStyle = 'ISO'; SET LOCAL jit = off;"
        "SELECT set_config('synchronous_commit', 'local', true) "
        "WHERE current_setting('synchronous_commit') = 'off'; %s",
        opening, as_milliseconds(pg_patience(pg) / 10 * 9),
        as_milliseconds(MAX(pg->timeout_us, SHORTEST_IDLE_LIMIT)),
        pg->watches_client ? "SET LOCAL client_connection_check_interval = 250;" : "", sql);
    bool done = pg_script(pg, script, error);

    free(script);
    return done;
}

bool pg_begin(struct pg *pg, const char *sql, struct error *error)
{
    return run_with_settings(pg, "BEGIN", sql, error);
}

/* The statements of one message are one transaction. */
bool pg_transact(struct pg *pg, const char *sql, struct error *error)
{
    return run_with_settings(pg, "SET TRANSACTION", sql, error);
}

bool pg_commit(struct pg *pg, struct error *error)
{
    return pg_script(pg, "COMMIT", error);
}

bool pg_roll_back(struct pg *pg)
{
    struct error ignored;

    if (pg->handle && PQtransactionStatus(pg->handle) != PQTRANS_IDLE &&
        !pg_script(pg, "ROLLBACK", &ignored))
        pg_close(pg);
    return pg->handle != NULL;
}

const char *pg_text(const struct pg *pg, int column)
{
    return PQntuples(pg->result) ? PQgetvalue(pg->result, 0, column) : "";
}

uint64_t pg_number(const struct pg *pg)
{
    return strtoull(pg_text(pg, 0), NULL, 10);
}

uint64_t pg_rows_changed(const struct pg *pg)
{
    return strtoull(PQcmdTuples(pg->result), NULL, 10);
}

bool pg_copy_send(struct pg *pg, struct buffer *data, struct error *error)
{
    int queued = PQputCopyData(pg->handle, (const char *)data->data, (int)data->length);

    data->length = 0;
    return queued == 1 ? flush(pg, error) : fail_as_libpq_says(pg, error);
}

bool pg_copy_end(struct pg *pg, struct error *error)
{
    return await_results(pg, PQputCopyEnd(pg->handle, NULL) == 1, error);
}

/* PostgreSQL manual, appendix A: data exception, integrity violation, program limit exceeded. */
bool pg_refused_data(const struct pg *pg)
{
    return strncmp(pg->sqlstate, "22", 2) == 0 || strncmp(pg->sqlstate, "23", 2) == 0 ||
           strcmp(pg->sqlstate, "54000") == 0;
}

/* query_canceled, or silence. A pooler with a time limit closes the connection too. */
bool pg_may_have_timed_out(const struct pg *pg)
{
    return !pg->handle || strcmp(pg->sqlstate, "57014") == 0;
}

/* insufficient_privilege */
bool pg_was_denied(const struct pg *pg)
{
    return strcmp(pg->sqlstate, "42501") == 0;
}

bool pg_check_idle(struct pg *pg, struct error *error)
{
    return PQconsumeInput(pg->handle) || fail_as_libpq_says(pg, error);
}

static void log_notice(void *unused, const char *notice)
{
    (void)unused;
    log_debug("postgres: %.*s", (int)strcspn(notice, "\n"), notice);
}

bool pg_finish_connecting(struct pg *pg, struct error *error)
{
    PostgresPollingStatusType status =
        PQstatus(pg->handle) == CONNECTION_BAD ? PGRES_POLLING_FAILED : PGRES_POLLING_WRITING;

    PQsetNoticeProcessor(pg->handle, log_notice, NULL);
    for (; status != PGRES_POLLING_OK; status = PQconnectPoll(pg->handle)) {
        if (status == PGRES_POLLING_FAILED)
            return fail_as_libpq_says(pg, error);
        if (!wait_for_socket(pg, status == PGRES_POLLING_READING ? POLLIN : POLLOUT, error))
            return false;
    }
    return PQsetnonblocking(pg->handle, 1) == 0 || fail_as_libpq_says(pg, error);
}
