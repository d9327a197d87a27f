/* libpq without blocking, because its own calls would wait on a hung server for ever.
 * For one thread at a time. A failure closes the connection, unless the server refused a
 * statement: that sets `sqlstate`. hosts.h opens a connection.
 *
 * A pooler may give each transaction another session, and that session to other clients in between.
 * So nothing may outlast a transaction: no SET but SET LOCAL, no session lock, no named statement.
 */
#pragma once

#include <libpq-fe.h>

#include "support/buffer.h"
#include "support/error.h"

/* Set the first five members, and zero the rest. */
struct pg {
    int64_t timeout_us;      /* for each statement, and each wait on a silent server */
    int64_t host_timeout_us; /* the same while there are other hosts to try */
    int64_t deadline_us;     /* on the monotonic clock, for all waits together; 0 for none */
    bool (*abandoned)(void *context); /* once true, any wait fails promptly; may be NULL */
    void *context;

    PGconn *handle;   /* NULL while closed */
    PGresult *result; /* of the last statement, until the next */
    char sqlstate[6];
    size_t host, host_count; /* the host in use or to try next, counted round the URI's list */
    bool pooled;             /* the session behind this connection may serve others too */
    bool watches_client;     /* the server ends a statement soon after its client has gone */
};

/* Completes the login that `handle` has started. */
bool pg_finish_connecting(struct pg *pg, struct error *error);
void pg_close(struct pg *pg);
void pg_forget_result(struct pg *pg);
/* Notices without waiting that the server has closed an idle connection. */
bool pg_check_idle(struct pg *pg, struct error *error);
/* How long a wait that began now could last. */
int64_t pg_patience(const struct pg *pg);

/* Starts a transaction with our own time limits and with ISO times in UTC, whatever the role's
 * defaults are. Then it runs `sql`, which may be empty. */
bool pg_begin(struct pg *pg, const char *sql, struct error *error);
bool pg_commit(struct pg *pg, struct error *error);
/* Leaves any transaction. Returns whether the connection is still open. */
bool pg_roll_back(struct pg *pg);
/* A whole such transaction in one round trip. */
bool pg_transact(struct pg *pg, const char *sql, struct error *error);

/* Inside a transaction. Any number of statements; `result` is the last one's. */
bool pg_script(struct pg *pg, const char *sql, struct error *error);
bool pg_query(struct pg *pg, const char *sql, const char *const *parameters, size_t count,
              struct error *error);
/* A value of the first row of `result`; "" if there is none. */
const char *pg_text(const struct pg *pg, int column);
/* The first value of `result` as a number; 0 if there is none. */
uint64_t pg_number(const struct pg *pg);
uint64_t pg_rows_changed(const struct pg *pg);

/* After a COPY FROM STDIN. Sending empties `data`. */
bool pg_copy_send(struct pg *pg, struct buffer *data, struct error *error);
bool pg_copy_end(struct pg *pg, struct error *error);

/* The last failure was the fault of a row's values, so trying again cannot help. */
bool pg_refused_data(const struct pg *pg);
/* Asking for less at a time might avoid the last failure. */
bool pg_may_have_timed_out(const struct pg *pg);
/* The role lacks a right. */
bool pg_was_denied(const struct pg *pg);
