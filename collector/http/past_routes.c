/* PostgreSQL stores every route, and is simply asked. With SQLite, a table is copied from its
 * router, and the changes since the moment are undone, the latest first.
 *
 * The router goes on changing the table while it is copied. That does no harm, because the changes
 * are read only once history has all of them up to the copy's end. Whatever the copy saw of a route
 * that changed, undoing leaves what its earliest change found. */
#include "collector/http/past_routes.h"

#include <inttypes.h>
#include <stdlib.h>

#include "collector/http/history_queries.h"
#include "collector/http/route_parameters.h"
#include "sinks/history/stored_route.h"
#include "support/memory.h"

enum { STEP_BUDGET = 8192 };

struct filling {
    struct request *request;
    const struct route_criteria *criteria;
    struct table_set tables;
    size_t room; /* for more routes */
    bool overflowed;

    size_t next; /* to be copied */
    struct copying copying;
};

static void count_routes(struct filling *filling, const struct past_table *table, uint32_t before)
{
    uint32_t after = table->copy.store.path_count;

    filling->overflowed |= after > before && after - before > filling->room;
    filling->room += before;
    filling->room -= filling->overflowed ? 0 : after;
}

/* A job may have half swept a table, or half loaded it. */
static bool copy_from_router(struct router *router, void *context)
{
    struct filling *filling = context;
    size_t budget = STEP_BUDGET;

    for (; filling->next < filling->tables.count; filling->next++) {
        struct past_table *table = filling->tables.at[filling->next];
        uint32_t before = table->copy.store.path_count;

        if (table->copy.router.id > router_id(router) || filling->overflowed ||
            cutoff_is_overdue(filling->request->cutoff) ||
            cutoff_is_abandoned(filling->request->cutoff))
            break;
        if (table->copy.router.id < router_id(router))
            continue;
        bool done = budget && !router->jobs.count &&
                    copy_step(&filling->copying, &table->copy, router, filling->criteria,
                              table->moment_us, &budget);
        count_routes(filling, table, before);
        if (!done)
            return false;
    }
    return true;
}

static int compare_ids(const void *left, const void *right)
{
    const struct past_table *a = *(struct past_table *const *)left;
    const struct past_table *b = *(struct past_table *const *)right;

    return (a->id > b->id) - (a->id < b->id);
}

/* Once the tables are sorted by that. */
static struct past_table *table_with_id(const struct filling *filling, int64_t id)
{
    size_t low = 0;

    for (size_t high = filling->tables.count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        *(filling->tables.at[middle]->id <= id ? &low : &high) = middle;
    }
    return filling->tables.at[low];
}

static void sort_by_id(struct table_set tables)
{
    qsort((void *)tables.at, tables.count, sizeof(void *), compare_ids);
}

static void put_ids(struct query *query, struct table_set tables, bool of_sessions)
{
    for (size_t i = 0; i < tables.count; i++)
        buffer_format(&query->sql, "%s%" PRId64, i ? "," : "(",
                      of_sessions ? tables.at[i]->session : tables.at[i]->id);
    buffer_put_u8(&query->sql, ')');
}

/* Each row names a table and a route, and has the attributes to give it, or none to remove it.
 * A route that was found missing in a session had been gone since that began. */
static bool take_route(void *taker, const struct cursor *values)
{
    enum { TABLE, ROUTE, ATTRIBUTES, FOUND_MISSING_AT, ORDER, SESSION };
    struct filling *filling = taker;
    struct past_table *table = table_with_id(filling, cell_number(values[TABLE]));
    uint32_t before = table->copy.store.path_count;
    bool was_gone = values[FOUND_MISSING_AT].data &&
                    cell_number(values[SESSION]) == table->session &&
                    cell_time(values[FOUND_MISSING_AT]) <= table->session_end_us;
    struct nlri nlri;

    if (table->state == PAST_LIVE &&
        stored_route_read(values[ROUTE], table->copy.store.keys->class, &nlri) &&
        criteria_take_nlri(filling->criteria, &nlri))
        copy_set(&table->copy, &nlri, was_gone ? (struct cursor){0} : values[ATTRIBUTES]);
    count_routes(filling, table, before);
    return !filling->overflowed;
}

#define IS_MISSING "action IN ('missing', 'forget')"

enum direction_in_time { UNDO, REDO };

static void select_changes(struct query *query, const struct filling *filling,
                           enum direction_in_time direction, const char *index)
{
    static const char *const sets[2][2] = {
        {"previous_set", "attribute_set"},
        {"(SELECT bytes FROM stored_attributes a WHERE a.id = before_id)",
         "(SELECT bytes FROM stored_attributes a WHERE a.id = after_id)"}};

    buffer_format(&query->sql,
                  "SELECT table_id, route, %s, CASE WHEN " IS_MISSING
                  " THEN time END, id, session_id FROM ",
                  sets[query->for_sqlite][direction]);
    if (query->for_sqlite)
        buffer_format(&query->sql, "stored_changes INDEXED BY stored_changes_%s WHERE",
                      prefix_has_index(query, filling->criteria) ? "prefix" : index);
    else
        buffer_put_text(&query->sql, "stored_routes WHERE NOT base AND");
    buffer_put_text(&query->sql, " table_id IN ");
    put_ids(query, filling->tables, false);
    query_add_prefix(query, filling->criteria);
}

/* Of the changes after `to_us`, only those count that found a route missing in the session that
 * `to_us` falls in. `sessions` are those, or none for every change up to now. */
static void apply_changes(struct filling *filling, enum direction_in_time direction,
                          int64_t from_us, struct table_set sessions)
{
    struct query query = history_query_begin(filling->request);
    char time[TIME_TEXT_SIZE];

    select_changes(&query, filling, direction, "table");
    query_add(&query, " AND time > ?", time_format(from_us, time));
    if (sessions.count) {
        query_add(&query, " AND time <= ? UNION ALL ",
                  time_format(sessions.at[0]->moment_us, time));
        select_changes(&query, filling, direction, "missing");
        query_add(&query,
                  " AND " IS_MISSING
                  " AND time > ? AND NOT EXISTS (SELECT 1 FROM stored_sessions s "
                  "WHERE s.id = session_id AND s.down_at < time) AND session_id IN ",
                  time);
        put_ids(&query, sessions, true);
    }
    buffer_format(&query.sql, " ORDER BY 5 %s", direction == UNDO ? "DESC" : "ASC");
    history_stream(filling->request, &query, take_route, filling);
}

/* Memory has nothing to do with a table that has ended. If history has not kept its last routes
 * either, nobody has them. */
static bool take_ending(void *taker, const struct cursor *values)
{
    struct filling *filling = taker;
    struct past_table *table = table_with_id(filling, cell_number(values[0]));
    struct rib *rib = table->copy.store.rib;

    if (table->copy.found && !values[1].data)
        return true;
    path_store_free(&table->copy.store);
    copy_begin(&table->copy, rib);
    if (cell_number(values[2]))
        return true;
    table->state = PAST_UNKNOWN;
    past_table_caveat(filling->request, table, "table_lost",
                      "cannot be told, since the collector no longer has its routes");
    return true;
}

static void go_back(struct filling *filling)
{
    struct query query = {0};

    if (filling->overflowed || !request_goes_on(filling->request) ||
        !history_await(filling->request, NEVER))
        return;
    sort_by_id(filling->tables);
    buffer_put_text(&query.sql, "SELECT id, ended_at, kept FROM stored_tables WHERE id IN ");
    put_ids(&query, filling->tables, false);
    history_stream(filling->request, &query, take_ending, filling);
    apply_changes(filling, UNDO, filling->tables.at[0]->moment_us, (struct table_set){0});
}

static void select_routes(struct filling *filling)
{
    struct query query = {0};
    char moment[TIME_TEXT_SIZE];

    sort_by_id(filling->tables);
    query_add(&query,
              "SELECT s.table_id, route, attribute_set FROM stored_sessions s, "
              "stored_routes_at(s.table_id, s.id, s.down_at, ?) r WHERE s.id IN ",
              time_format(filling->tables.at[0]->moment_us, moment));
    put_ids(&query, filling->tables, true);
    query_add_prefix(&query, filling->criteria);
    history_stream(filling->request, &query, take_route, filling);
}

bool past_routes_fill(struct request *request, const struct route_criteria *criteria,
                      struct table_set tables, size_t most_routes)
{
    struct filling filling = {request, criteria, tables, .room = most_routes};

    if (!tables.count)
        return true;
    if (tables.at[0]->moment_us && !history_query_begin(request).for_sqlite) {
        select_routes(&filling);
        return !filling.overflowed;
    }
    workers_visit(request->api->sources.workers, copy_from_router, &filling);
    copying_free(&filling.copying);
    if (tables.at[0]->moment_us)
        go_back(&filling);
    return !filling.overflowed;
}

bool past_routes_fill_changed(struct request *request, const struct route_criteria *criteria,
                              struct table_set from, struct table_set to, size_t most_routes)
{
    struct filling before = {request, criteria, from, .room = most_routes};
    struct filling after = {request, criteria, to, .room = most_routes};

    if (!from.count)
        return true;
    sort_by_id(from);
    sort_by_id(to);
    apply_changes(&before, UNDO, from.at[0]->moment_us, to);
    apply_changes(&after, REDO, from.at[0]->moment_us, to);
    return !before.overflowed && !after.overflowed;
}
