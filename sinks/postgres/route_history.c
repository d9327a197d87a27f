#include "sinks/postgres/route_history.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "sinks/postgres/binary.h"

static bool run(void *pg, const char *sql, const char *const *parameters, size_t count,
                int64_t *number, struct error *error)
{
    if (!pg_query(pg, sql, parameters, count, error))
        return false;
    if (number)
        *number = (int64_t)pg_number(pg);
    return true;
}

void route_history_init(struct route_history *history, struct pg *pg, const char *collector,
                        unsigned views, bool takes_repeats)
{
    *history = (struct route_history){
        pg, .ledger = {run, pg, collector, views, .stores_routes = true, takes_repeats}};
}

void route_history_free(struct route_history *history)
{
    ledger_forget(&history->ledger);
    route_rows_free(&history->rows);
    buffer_free(&history->places);
    buffer_free(&history->data);
}

/* The routes of a table that is ending are stored already. */
static bool may_have_rows(const struct record *record)
{
    return record->type == EVENT_ROUTE ||
           (record->type == EVENT_PRIOR_ROUTES && record->routes.action != ROUTE_FORGET);
}

/* No other statement can run during a COPY, so each record's table is found first. */
static bool find_places(struct route_history *history, const struct span *span, bool *any,
                        struct error *error)
{
    history->places.length = 0;
    for (struct span_walk walk = {.span = span}; span_next(&walk);) {
        struct ledger_entry place = {0};

        if (walk.record.type == EVENT_TABLE_NOTE &&
            !ledger_take_note(&history->ledger, &walk.record, error))
            return false;
        if (may_have_rows(&walk.record) &&
            !ledger_find(&history->ledger, &walk.record, &place, error))
            return false;
        buffer_put(&history->places, &place, sizeof place);
        *any |= place.table != 0;
    }
    return true;
}

static bool count_changes(struct route_history *history, uint64_t changes, struct error *error)
{
    char number[24];

    snprintf(number, sizeof number, "%" PRIu64, changes);
    return !changes ||
           pg_query(
               history->pg,
               "INSERT INTO stored_horizon AS old VALUES ('by ' || $1, $2) "
               "ON CONFLICT (collector) DO UPDATE SET changes = old.changes + excluded.changes",
               (const char *[]){history->ledger.collector, number}, 2, error);
}

static bool copy_rows(struct route_history *history, const struct span *span, struct error *error)
{
    const struct ledger_entry *place = (const struct ledger_entry *)history->places.data;
    uint64_t changes = 0;

    history->data.length = 0;
    binary_header(&history->data);
    for (struct span_walk walk = {.span = span}; span_next(&walk); place++) {
        const struct route_group *routes = &walk.record.routes;
        bool base = routes->first_dump || routes->change == CHANGE_REPEATED;

        if (!place->table)
            continue;
        changes += base ? 0 : walk.end_sequence - walk.first_sequence;
        route_rows_begin_stored(&history->rows, &walk.record, place, base);
        if (!route_rows_copy(&history->rows, &walk, history->pg, &history->data, error))
            return false;
    }
    binary_trailer(&history->data);
    return pg_copy_send(history->pg, &history->data, error) && pg_copy_end(history->pg, error) &&
           count_changes(history, changes, error);
}

bool route_history_load(struct route_history *history, const struct span *span, struct error *error)
{
    bool any = false;

    if (!history->ledger.views)
        return true;
    return find_places(history, span, &any, error) &&
           (!any || (pg_script(history->pg, COPY("stored_routes", STORED_COLUMNS), error) &&
                     copy_rows(history, span, error)));
}
