/* What SQLite and PostgreSQL share: which events go to which table, and when rows expire.
 * The migrations alone list the columns. Each is filled from the field of the same name. */
#pragma once

#include "sinks/event/batch.h"
#include "support/embedded.h"

struct history_table {
    const char *name;
    unsigned types;      /* a bit per enum event_type; 0 if triggers fill the table */
    bool holds_windows;  /* a later event replaces the row of an open window */
    const char *expired; /* a condition for PostgreSQL, with the cutoff as $1 */
};

enum { HISTORY_TABLE_COUNT = 19, EXPIRY_STEP_ROWS = 20000 };

/* Of the graphs' samples, the hourly ones are kept as long as other history. */
#define FINE_SAMPLES_KEPT_US (SECOND * 2 * 86400)

/* Filled in this order, which puts router_down after the other events of its connection. */
extern const struct history_table history_tables[HISTORY_TABLE_COUNT];

static inline bool history_table_takes(const struct history_table *table, enum event_type type)
{
    return table->types >> type & 1;
}

/* Its rows come from records of routes, and not from JSON. */
static inline bool history_table_has_routes(const struct history_table *table)
{
    return history_table_takes(table, EVENT_ROUTE) ||
           history_table_takes(table, EVENT_WINDOW_CHANGE);
}

/* Appends the event with the members `collector` and `sequence` added. */
void history_put_row(struct buffer *out, struct cursor event, const char *collector,
                     uint64_t sequence);

/* The script that takes a "postgres" or "sqlite" schema to `version`, or NULL. */
const struct embedded_file *history_migration(const char *dialect, unsigned version);
unsigned history_latest_version(const char *dialect);

/* When to look for expired rows again, on the monotonic clock. */
int64_t history_next_expiry(int64_t retention_us);
