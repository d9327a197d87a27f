/* Puts events in their tables: routes by binary COPY, and the rare others as JSON. */
#pragma once

#include "sinks/history/span.h"
#include "sinks/history/tables.h"
#include "sinks/postgres/connection.h"
#include "sinks/postgres/route_history.h"

/* Set the first four members, and zero the rest. */
struct loader {
    struct pg *pg;
    const char *collector;
    bool route_events;
    struct route_history history;
    char *inserts[HISTORY_TABLE_COUNT];
    struct route_rows rows;
    struct buffer data;
};

/* Once per connection: reads the tables' columns. */
bool loader_prepare(struct loader *loader, struct error *error);
/* Outside a transaction, so that other collectors are not kept waiting for one. */
bool loader_make_partitions(struct loader *loader, const struct span *span, struct error *error);
/* Inside a transaction. */
bool loader_load(struct loader *loader, const struct span *span, struct error *error);
void loader_free(struct loader *loader);
