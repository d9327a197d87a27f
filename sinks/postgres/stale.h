/* Ends rows that are stored as open although their windows, alerts or connections are over. */
#pragma once

#include "sinks/postgres/connection.h"
#include "sinks/sink.h"

enum { STALE_KINDS = 3 };

/* Set the first two members, and zero the rest. */
struct stale_rows {
    struct pg *pg;
    const struct sink_context *context;
    char *ids[STALE_KINDS]; /* SQL arrays of windows, alerts and connections; NULL if none waits */
    char *found_at;         /* by the server's clock */
    int64_t due_us;
};

/* Notes this collector's open rows that are not in `open`. */
bool stale_rows_find(struct stale_rows *stale, const struct open_items *open, struct error *error);
/* Ends them once it is clear that they are this collector's. Call it often. */
bool stale_rows_end(struct stale_rows *stale, struct error *error);
void stale_rows_forget(struct stale_rows *stale);
