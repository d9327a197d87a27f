#include "sinks/postgres/load.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "sinks/postgres/binary.h"
#include "support/json.h"
#include "support/memory.h"

/* The table's columns, as "a, b" and as "excluded.a, excluded.b". */
static const char columns_sql[] =
    "SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum), "
    "       string_agg('excluded.' || quote_ident(attname), ', ' ORDER BY attnum) "
    "FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 "
    "AND NOT attisdropped AND NOT atthasdef AND attidentity = ''";

/* One statement may change a row once only, so each window's last event stands for the others. */
static char *format_window_insert(const char *table, const char *columns, const char *excluded)
{
    return must_format("INSERT INTO %s AS stored (%s) SELECT DISTINCT ON (window_id) %s "
                       "FROM json_populate_recordset(NULL::%s, $1) WITH ORDINALITY "
                       "ORDER BY window_id, outcome IS NULL, ordinality DESC "
                       "ON CONFLICT (window_id) DO UPDATE SET (%s) = (%s) "
                       "WHERE stored.outcome IS NULL",
                       table, columns, columns, table, columns, excluded);
}

static char *format_insert(const struct history_table *table, const PGresult *names)
{
    const char *columns = PQgetvalue(names, 0, 0);

    if (table->holds_windows)
        return format_window_insert(table->name, columns, PQgetvalue(names, 0, 1));
    return must_format("INSERT INTO %s (%s) SELECT %s FROM json_populate_recordset(NULL::%s, $1)",
                       table->name, columns, columns, table->name);
}

bool loader_prepare(struct loader *loader, struct error *error)
{
    if (!pg_begin(loader->pg, "", error))
        return false;
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++) {
        const struct history_table *table = &history_tables[i];

        if (!table->types || history_table_has_routes(table))
            continue;
        if (!pg_query(loader->pg, columns_sql, &table->name, 1, error))
            return false;
        free(loader->inserts[i]);
        loader->inserts[i] = format_insert(table, loader->pg->result);
    }
    ledger_forget(&loader->history.ledger);
    return ledger_end_unkept(&loader->history.ledger, error) && pg_commit(loader->pg, error);
}

/* Remembers nothing between calls: another collector's retention may drop a partition. */
bool loader_make_partitions(struct loader *loader, const struct span *span, struct error *error)
{
    int64_t made = -1;
    char sql[96];

    for (struct span_walk walk = {.span = span}; loader->route_events && span_next(&walk);) {
        int64_t day = binary_day(walk.record.time_us);

        if (walk.record.type != EVENT_ROUTE || day == made)
            continue;
        snprintf(sql, sizeof sql, "SELECT make_route_partition(date '1970-01-01' + %" PRId64 ")",
                 day);
        if (!pg_transact(loader->pg, sql, error))
            return false;
        made = day;
    }
    return true;
}

static bool insert_events(struct loader *loader, const struct span *span, size_t table,
                          struct error *error)
{
    struct buffer *list = &loader->data;

    list->length = 0;
    json_open_list(list, NULL);
    for (struct span_walk walk = {.span = span}; span_next(&walk);)
        if (history_table_takes(&history_tables[table], walk.record.type))
            history_put_row(list, walk.record.json, loader->collector, walk.record.sequence);
    json_close_list(list);

    const char *rows = buffer_text(list);
    return pg_query(loader->pg, loader->inserts[table], &rows, 1, error);
}

static bool is_route_event(const struct record *record)
{
    return record->type == EVENT_ROUTE;
}

static bool is_window_change(const struct record *record)
{
    return record->type == EVENT_WINDOW_CHANGE;
}

/* Starts no COPY unless the span has a record that is `wanted`. */
static bool copy_routes(struct loader *loader, const struct span *span, const char *sql,
                        bool (*wanted)(const struct record *), struct error *error)
{
    bool started = false;

    loader->data.length = 0;
    binary_header(&loader->data);
    for (struct span_walk walk = {.span = span}; span_next(&walk);) {
        if (!wanted(&walk.record))
            continue;
        route_rows_begin(&loader->rows, &walk.record, loader->collector);
        if ((!started && !pg_script(loader->pg, sql, error)) ||
            !route_rows_copy(&loader->rows, &walk, loader->pg, &loader->data, error))
            return false;
        started = true;
    }
    binary_trailer(&loader->data);
    return !started ||
           (pg_copy_send(loader->pg, &loader->data, error) && pg_copy_end(loader->pg, error));
}

static bool load_events(struct loader *loader, const struct span *span, struct error *error)
{
    unsigned types = 0;

    for (struct span_walk walk = {.span = span}; span_next(&walk);)
        types |= 1U << walk.record.type;
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++)
        if (loader->inserts[i] && (history_tables[i].types & types) &&
            !insert_events(loader, span, i, error))
            return false;
    return (!loader->route_events || copy_routes(loader, span, COPY("route_events", ROUTE_COLUMNS),
                                                 is_route_event, error)) &&
           copy_routes(loader, span, COPY("purged_routes", ROUTE_COLUMNS), record_is_purge,
                       error) &&
           copy_routes(loader, span, COPY("window_changes", CHANGE_COLUMNS), is_window_change,
                       error);
}

/* Route history goes first, since the triggers of some events end what it has begun. */
bool loader_load(struct loader *loader, const struct span *span, struct error *error)
{
    bool loaded =
        route_history_load(&loader->history, span, error) && load_events(loader, span, error);

    if (!loaded)
        ledger_forget(&loader->history.ledger);
    return loaded;
}

void loader_free(struct loader *loader)
{
    route_history_free(&loader->history);
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++)
        free(loader->inserts[i]);
    route_rows_free(&loader->rows);
    buffer_free(&loader->data);
}
