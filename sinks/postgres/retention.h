/* Removes what has expired. */
#pragma once

#include "sinks/history/tables.h"
#include "sinks/postgres/connection.h"
#include "sinks/postgres/postgres.h"

/* Set the first two members, and zero the rest. */
struct pg_retention {
    struct pg *pg;
    const struct postgres_options *options;
    int64_t partitions_due_us;
    struct table_expiry {
        int64_t due_us;
        unsigned halvings; /* of EXPIRY_STEP_ROWS, since steps ran out of time */
    } tables[HISTORY_TABLE_COUNT], routes;
    bool warned_of_statistics;
};

/* Takes a bounded step wherever one is due, outside any transaction. What fails is logged and tried
 * later, since that is no reason to stop storing events. False if the connection is lost. */
bool pg_retention_run(struct pg_retention *retention, struct error *error);
