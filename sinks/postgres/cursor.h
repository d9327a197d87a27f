/* This outbox's row in sink_cursors, which makes each event count exactly once. */
#pragma once

#include "sinks/postgres/connection.h"
#include "sinks/sink.h"

/* Set the first two members, and zero the rest. */
struct pg_cursor {
    struct pg *pg;
    const struct sink_context *context;
    uint64_t position; /* as last committed */
    int64_t renewed_us;
};

/* Ends a write that an earlier connection left in the server, where that is safe. */
bool pg_cursor_end_abandoned(struct pg_cursor *cursor, struct error *error);
/* Waits for any earlier transaction of this outbox to end. The position is 0 if none is stored. */
bool pg_cursor_read(struct pg_cursor *cursor, struct error *error);
/* Starts a transaction that moves the cursor. Fails if that is not where it was left. */
bool pg_cursor_begin(struct pg_cursor *cursor, uint64_t position, struct error *error);
bool pg_cursor_commit(struct pg_cursor *cursor, uint64_t position, struct error *error);
/* Every few seconds without a write, checks the cursor and stamps it with the time. */
bool pg_cursor_renew(struct pg_cursor *cursor, struct error *error);
