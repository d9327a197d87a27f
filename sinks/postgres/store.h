/* Commits batches, in steps that the server can take. */
#pragma once

#include "sinks/postgres/cursor.h"
#include "sinks/postgres/load.h"

struct store {
    struct pg *pg;
    const struct sink_context *context;
    const struct event_filter *filter;
    struct pg_cursor *cursor;
    struct loader loader;
    uint64_t step;         /* the most events in a statement; UINT64_MAX at first */
    bool timed_out;        /* a write has run out of time since the last commit */
    int64_t time_limit_us; /* how long the write that last shrank the step had taken */
};

/* After a failure the connection may be inside a transaction. */
bool store_write(struct store *store, const struct stored_batch *batches, size_t count,
                 struct error *error);
