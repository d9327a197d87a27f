/* Route history in PostgreSQL: a row of `stored_routes` for each route of a first dump and for each
 * change. The migration says how the present and past tables are read from those. */
#pragma once

#include "sinks/history/ledger.h"
#include "sinks/history/span.h"
#include "sinks/postgres/connection.h"
#include "sinks/postgres/route_rows.h"

struct route_history {
    struct pg *pg;
    struct ledger ledger;
    struct route_rows rows;
    struct buffer places, data;
};

void route_history_init(struct route_history *history, struct pg *pg, const char *collector,
                        unsigned views, bool takes_repeats);
void route_history_free(struct route_history *history);

/* Inside a transaction. After any rollback, call ledger_forget(). */
bool route_history_load(struct route_history *history, const struct span *span,
                        struct error *error);
