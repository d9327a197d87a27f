/* libpq without blocking, because its own calls would wait on a hung server for ever.
 * For one thread at a time. A failure closes the connection, unless the server refused a
 * statement: that sets `sqlstate`. */
#pragma once

#include <libpq-fe.h>
#include <stdatomic.h>

#include "support/buffer.h"
#include "support/error.h"

struct pg {
    PGconn *handle;             /* NULL while closed */
    int64_t timeout_us;         /* for each wait on a silent server */
    const atomic_bool *abandon; /* may be NULL */
    PGresult *result;           /* of the last statement, until the next */
    char sqlstate[6];
};

/* Its error quotes nothing of the URI, which may hold a password. */
bool pg_check_uri(const char *uri, struct error *error);
/* The session speaks UTF-8, with ISO times in UTC. */
bool pg_open(struct pg *pg, const char *uri, struct error *error);
void pg_close(struct pg *pg);
void pg_forget_result(struct pg *pg);
/* Notices without waiting that the server has closed an idle connection. */
bool pg_check_idle(struct pg *pg, struct error *error);

/* Any number of statements; `result` is the last one's. */
bool pg_script(struct pg *pg, const char *sql, struct error *error);
bool pg_query(struct pg *pg, const char *sql, const char *const *parameters, size_t count,
              struct error *error);
/* The first value of `result` as a number; 0 if there is none. */
uint64_t pg_number(const struct pg *pg);
uint64_t pg_rows_changed(const struct pg *pg);

/* After a COPY FROM STDIN. Sending empties `data`. */
bool pg_copy_send(struct pg *pg, struct buffer *data, struct error *error);
bool pg_copy_end(struct pg *pg, struct error *error);

/* The last failure was the fault of a row's values, so trying again cannot help. */
bool pg_refused_data(const struct pg *pg);
