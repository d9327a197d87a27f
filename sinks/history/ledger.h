/* The part of route history that both databases share: which tables there have been, and in which
 * sessions each was live. It follows the notes of sinks/event/table_note.h, and tells a sink under
 * which table and session to file a record's routes.
 *
 * A row of `stored_tables` is a table from its very first dump until it is forgotten. Within that
 * time its changes add up. A row of `stored_sessions` is one stretch in which it was live. */
#pragma once

#include "sinks/event/table_note.h"
#include "support/error.h"
#include "support/setting.h"

/* For options with a `uint64_t max_changes`. */
#define MAX_CHANGES_SETTING(options)                                                              \
    {                                                                                             \
        .key = "max_changes", .type = SETTING_NUMBER, .offset = offsetof(options, max_changes),   \
        .preset = "20000000",                                                                     \
        .help =                                                                                   \
            "The most changes of routes to keep. The oldest are dropped first. 0 means no limit." \
    }

#define ROUTE_HISTORY_TYPES (1U << EVENT_TABLE_NOTE | 1U << EVENT_PRIOR_ROUTES)

/* The views whose history such a sink keeps, with a bit for each. */
unsigned route_history_views(bool enabled, const struct event_filter *configured);

struct ledger_entry {
    uint64_t identity; /* a hash, never 0 */
    int64_t table, session;
    bool filling; /* its routes are being stored from a dump that repeats them */
};

/* Set the first six members, and zero the rest. */
struct ledger {
    /* Runs one statement in the sink's transaction. `number` gets its first value, or 0. */
    bool (*run)(void *context, const char *sql, const char *const *parameters, size_t count,
                int64_t *number, struct error *error);
    void *context;
    const char *collector;
    unsigned views;
    bool stores_routes; /* and not only their changes, so it must see each table whole */
    bool takes_repeats;

    struct ledger_entry *entries; /* what has been looked up, by open addressing */
    size_t count, capacity;
};

/* Call it after a rollback too, since the entries may name rows that are gone. */
void ledger_forget(struct ledger *ledger);

/* Once for each connection to the database: ends the tables of views that are no longer kept. */
bool ledger_end_unkept(struct ledger *ledger, struct error *error);
bool ledger_take_note(struct ledger *ledger, const struct record *record, struct error *error);
/* For a record with routes. `entry->table` is 0 if they have no place in history. */
bool ledger_find(struct ledger *ledger, const struct record *record, struct ledger_entry *entry,
                 struct error *error);
