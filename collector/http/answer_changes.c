/* /api/v1/changes: the stored changes of routes, the latest first. SQL narrows them by table,
 * prefix and time. The other filters are those of the looking glass, and are applied here, to as
 * many batches of rows as it takes to fill the page. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "collector/http/csv_columns.h"
#include "collector/http/history_queries.h"
#include "collector/http/past_page.h"
#include "collector/http/paths.h"
#include "collector/http/route_parameters.h"
#include "sinks/event/route_json.h"
#include "sinks/history/stored_route.h"
#include "support/json.h"

/* Up to this many tables are each read by their own index, and more by the index of all times. */
enum { FEW_TABLES = 32, MOST_BATCH_ROWS = 100000 };

#define COLUMNS                                                            \
    "time, ordinal, id, action, change, window_id, route, attribute_set, " \
    "previous_set, " SUBJECT_COLUMNS
enum { TIME, ORDINAL, ID, ACTION, CHANGE, WINDOW, ROUTE, AFTER, BEFORE, SUBJECT };

struct reading {
    struct request *request;
    struct route_query query;
    int64_t tables[FEW_TABLES];
    size_t table_count; /* above FEW_TABLES if there are more */
    char last_time[TIME_TEXT_SIZE];
    int64_t last_ordinal;
    size_t rows; /* of the last batch */
    struct items items;
};

static bool is_full(const struct reading *reading)
{
    return reading->items.count > reading->request->parameters.of[PAGE_LIMIT].number;
}

static void add_item(struct reading *reading, const struct cursor *values, struct table_copy *table,
                     const struct nlri *nlri)
{
    struct buffer line = {0};

    table->router.connection = strtoull(cell_text(values[ID]), NULL, 16);
    json_open(&line, NULL);
    json_text(&line, "id", cell_text(values[ID]));
    json_text(&line, "time", cell_text(values[TIME]));
    json_subject(&line, table);
    json_text(&line, "action", cell_text(values[ACTION]));
    json_text(&line, "change", cell_text(values[CHANGE]));
    json_text(&line, "window_id", (const char *)values[WINDOW].data);
    json_nlri(&line, family_class_of(table->family), nlri);
    json_attribute_set(&line, NULL, values[AFTER]);
    json_attribute_set(&line, "previous", values[BEFORE]);
    buffer_put_text(&line, "}\n");
    items_parse(&reading->items, &line);
    snprintf(reading->items.at[reading->items.count - 1].key, ITEM_KEY_SIZE, "%s_%" PRId64,
             reading->last_time, reading->last_ordinal);
}

static bool take_change(void *taker, const struct cursor *values)
{
    struct reading *reading = taker;
    const struct route_criteria *criteria = &reading->query.routes;
    struct table_copy table = {0};
    struct nlri nlri;

    reading->rows++;
    snprintf(reading->last_time, sizeof reading->last_time, "%s", cell_text(values[TIME]));
    reading->last_ordinal = cell_number(values[ORDINAL]);
    subject_read(values + SUBJECT, &table);
    if (stored_route_read(values[ROUTE], family_class_of(table.family), &nlri) &&
        criteria_take_nlri(criteria, &nlri) &&
        (attribute_filter_takes(&criteria->attributes, values[AFTER]) ||
         attribute_filter_takes(&criteria->attributes, values[BEFORE])))
        add_item(reading, values, &table, &nlri);
    return !is_full(reading);
}

static bool take_table(void *taker, const struct cursor *values)
{
    struct reading *reading = taker;

    if (reading->table_count < FEW_TABLES)
        reading->tables[reading->table_count] = cell_number(values[0]);
    return ++reading->table_count <= FEW_TABLES;
}

static void find_tables(struct reading *reading)
{
    struct query query = history_query_begin(reading->request);

    reading->table_count = FEW_TABLES + 1;
    if (prefix_has_index(&query, &reading->query.routes))
        return;
    reading->table_count = 0;
    buffer_put_text(&query.sql, "SELECT DISTINCT t.id FROM stored_tables t "
                                "JOIN stored_sessions s ON s.table_id = t.id WHERE true");
    query_add_tables(&query, &reading->request->parameters);
    history_stream(reading->request, &query, take_table, reading);
}

#define LATEST_FIRST " ORDER BY time DESC, ordinal DESC LIMIT %zu"

/* `table` is 0 for any. Given a prefix, either database might rather go through every change in the
 * order of time than sort the few of that prefix. An expression keeps it from that index. */
static void select_changes(struct query *query, const struct reading *reading, int64_t table,
                           size_t rows)
{
    const struct parameters *parameters = &reading->request->parameters;
    const char *time = !prefix_has_index(query, &reading->query.routes) ? "time"
                       : query->for_sqlite                              ? "+time"
                                                                        : "time + interval '0'";
    char condition[128];

    buffer_put_text(&query->sql, "SELECT " COLUMNS " FROM stored_change_details WHERE true");
    if (table)
        buffer_format(&query->sql, " AND table_id = %" PRId64, table);
    query_add_tables(query, parameters);
    query_add_prefix(query, &reading->query.routes);
    query_add(query, " AND change = ?", parameter_text(parameters, BY_CHANGE));
    snprintf(condition, sizeof condition, " AND %s >= ?", time);
    query_add(query, condition, parameter_text(parameters, BY_SINCE));
    snprintf(condition, sizeof condition, " AND %s < ?", time);
    query_add(query, condition, parameter_text(parameters, BY_UNTIL));
    snprintf(condition, sizeof condition, " AND (%s, ordinal) < (?, %" PRId64 ")", time,
             reading->last_ordinal);
    query_add(query, condition, *reading->last_time ? reading->last_time : NULL);
    buffer_format(&query->sql, " ORDER BY %s DESC, ordinal DESC LIMIT %zu", time, rows);
}

static void read_batch(struct reading *reading, size_t rows)
{
    struct query query = history_query_begin(reading->request);

    reading->rows = 0;
    if (reading->table_count > FEW_TABLES) {
        select_changes(&query, reading, 0, rows);
    } else {
        for (size_t i = 0; i < reading->table_count; i++) {
            buffer_format(&query.sql, "%sSELECT * FROM (", i ? " UNION ALL " : "");
            select_changes(&query, reading, reading->tables[i], rows);
            buffer_format(&query.sql, ") AS table%zu", i);
        }
        buffer_format(&query.sql, LATEST_FIRST, rows);
    }
    history_stream(reading->request, &query, take_change, reading);
}

static void read_page(struct reading *reading)
{
    const char *cursor = parameter_text(&reading->request->parameters, PAGE_AFTER_RECORD);
    size_t rows = reading->request->parameters.of[PAGE_LIMIT].number + 1;

    if (cursor) {
        memcpy(reading->last_time, cursor, TIME_TEXT_SIZE - 1);
        reading->last_ordinal = strtoll(cursor + TIME_TEXT_SIZE, NULL, 10);
    }
    find_tables(reading);
    for (bool more = reading->table_count; more && request_goes_on(reading->request);
         rows = MIN(8 * rows, MOST_BATCH_ROWS)) {
        read_batch(reading, rows);
        more = reading->rows == rows && !is_full(reading);
    }
}

void answer_changes(struct request *request)
{
    const struct parameter_value *since = &request->parameters.of[BY_SINCE];
    struct reading reading = {.request = request};
    struct buffer caveats = {0};

    if (!route_query_read(request, &reading.query))
        return;
    request->caveats = &caveats;
    if (period_begin(request, since->given ? (int64_t)since->number : NEVER))
        read_page(&reading);
    if (request_goes_on(request))
        request_answer_list(request, &reading.items, history_columns);
    items_free(&reading.items);
    request->caveats = NULL;
    buffer_free(&caveats);
}
