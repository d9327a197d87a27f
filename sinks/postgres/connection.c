#include "sinks/postgres/connection.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/clock.h"
#include "support/log.h"

enum { ABANDON_CHECK_MS = 50 };

/* An unescaped @ or / in a password spills it into these, which libpq quotes in its errors. */
static bool holds_spilt_password(const PQconninfoOption *option, const char *uri)
{
    const char *value = option->val;

    if (strcmp(option->keyword, "host") == 0)
        return value[0] != '/' && value[0] != '@' && strchr(value, '@');
    if (strcmp(option->keyword, "port") == 0)
        return value[strspn(value, "0123456789,")] != '\0';
    return strcmp(option->keyword, "dbname") == 0 && strchr(value, '@') && strstr(uri, "://") &&
           strstr(uri, value);
}

bool pg_check_uri(const char *uri, struct error *error)
{
    PQconninfoOption *options = PQconninfoParse(uri, NULL);
    bool valid = options != NULL;

    for (const PQconninfoOption *option = options; valid && option->keyword; option++)
        valid = !option->val || !holds_spilt_password(option, uri);
    PQconninfoFree(options);
    return valid || error_set(error, "the PostgreSQL URI is not valid: write postgresql://"
                                     "USER:PASSWORD@HOST:PORT/DATABASE?KEY=VALUE with libpq's "
                                     "keys, and percent-encode any @, / or %% in the password");
}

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

static bool wait_for_socket(struct pg *pg, short events, struct error *error)
{
    struct pollfd socket = {.fd = PQsocket(pg->handle), .events = events};
    int64_t deadline_us = monotonic_us() + pg->timeout_us;
    char why[64];

    while (!pg->abandon || !atomic_load(pg->abandon)) {
        if (poll(&socket, 1, ABANDON_CHECK_MS) > 0)
            return true;
        if (monotonic_us() >= deadline_us) {
            snprintf(why, sizeof why, "the server did not answer within %g s",
                     (double)pg->timeout_us / SECOND);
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

uint64_t pg_number(const struct pg *pg)
{
    return PQntuples(pg->result) ? strtoull(PQgetvalue(pg->result, 0, 0), NULL, 10) : 0;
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

bool pg_check_idle(struct pg *pg, struct error *error)
{
    return PQconsumeInput(pg->handle) || fail_as_libpq_says(pg, error);
}

static void log_notice(void *unused, const char *notice)
{
    (void)unused;
    log_debug("postgres: %.*s", (int)strcspn(notice, "\n"), notice);
}

static bool finish_connecting(struct pg *pg, struct error *error)
{
    PostgresPollingStatusType status =
        PQstatus(pg->handle) == CONNECTION_BAD ? PGRES_POLLING_FAILED : PGRES_POLLING_WRITING;

    for (; status != PGRES_POLLING_OK; status = PQconnectPoll(pg->handle)) {
        if (status == PGRES_POLLING_FAILED)
            return fail_as_libpq_says(pg, error);
        if (!wait_for_socket(pg, status == PGRES_POLLING_READING ? POLLIN : POLLOUT, error))
            return false;
    }
    return PQsetnonblocking(pg->handle, 1) == 0 || fail_as_libpq_says(pg, error);
}

bool pg_open(struct pg *pg, const char *uri, struct error *error)
{
    const char *const keys[] = {"fallback_application_name", "dbname", "client_encoding", NULL};
    const char *const values[] = {"ribtide", uri, "UTF8", NULL};

    pg_close(pg);
    if (!pg_check_uri(uri, error))
        return false;
    pg->handle = PQconnectStartParams(keys, values, 1);
    PQsetNoticeProcessor(pg->handle, log_notice, NULL);
    return finish_connecting(pg, error) &&
           pg_script(pg,
                     "SET TimeZone = 'UTC'; SET DateStyle = 'ISO'; SET jit = off;"
                     "SET idle_in_transaction_session_timeout = '1min';"
                     "SET default_transaction_isolation = 'read committed'",
                     error);
}
