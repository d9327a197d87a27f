/* /api/v1/windows/ID/routes: the routes that a window concerns. Stale ones are searched for in the
 * router's table, and the others are read from history. */
#include "collector/http/answer_window.h"
#include "collector/http/csv_columns.h"
#include "collector/http/effects.h"
#include "collector/http/history_queries.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"
#include "collector/http/route_parameters.h"
#include "collector/roas/current.h"
#include "support/memory.h"

static void fetch_stale(struct request *request, struct items *routes)
{
    struct route_query query = {0};
    uint64_t connection;

    route_validity_read(request, &query.routes);
    if (event_id_parse(request->window_id, "w", &connection, &query.window))
        live_routes(request, &query, routes);
    roas_release(query.routes.roas);
}

#define STORED_ROUTE                                                                            \
    "router, router_id, router_name, source, peer, peer_asn, peer_rd, peer_bgp_id, afi, safi, " \
    "view, prefix, path_id, rd, route_type, labels, nlri, next_hop, origin, as_path, med, "     \
    "local_pref, communities, large_communities, attributes"

/* `query` ends with its ORDER BY. */
static void fetch_page(struct request *request, struct query *query, struct items *routes)
{
    const struct parameter_value *of = request->parameters.of;

    buffer_format(&query->sql, " LIMIT %zu OFFSET %zu", (size_t)of[PAGE_LIMIT].number + 1,
                  (size_t)of[PAGE_OFFSET].number);
    history_query(request, query, routes);
    for (size_t i = 0; i < routes->count; i++)
        item_flatten(&routes->at[i], "attributes");
}

static void fetch_purged(struct request *request, struct items *routes)
{
    struct query query = {0};

    query_add(&query,
              "SELECT " STORED_ROUTE " FROM purged_routes WHERE window_id = ? ORDER BY sequence",
              request->window_id);
    fetch_page(request, &query, routes);
}

/* Left to itself, either database would go through all of the window's routes for one prefix:
 * PostgreSQL too has no statistics on rows that have just come. */
static void add_changes_table(const struct request *request, struct query *query)
{
    const char *given = parameter_text(&request->parameters, BY_PREFIX);
    char text[PREFIX_TEXT_SIZE];
    struct prefix prefix;

    if (!given || !prefix_parse(given, &prefix) || !prefix_format(&prefix, text))
        buffer_put_text(&query->sql, "window_changes WHERE ");
    else if (query->for_sqlite)
        query_add(query, "window_changes INDEXED BY window_changes_prefix WHERE prefix = ? AND ",
                  text);
    else
        query_add(query, "(SELECT * FROM window_changes WHERE prefix = ? OFFSET 0) AS one WHERE ",
                  text);
}

/* A row without `origin_asn` does not say whether its path was empty or ended in a set. */
static void add_validity(struct items *routes)
{
    struct roas *roas = roas_current();
    struct prefix prefix;

    for (size_t i = 0; i < routes->count && roas_are_enabled(); i++) {
        struct item *route = &routes->at[i];
        uint32_t origin = (uint32_t)item_number(route, "origin_asn");
        struct family family = {(uint16_t)item_number(route, "afi"),
                                (uint8_t)item_number(route, "safi")};

        if (family_has_validity(family) && prefix_parse(item_text(route, "prefix"), &prefix))
            item_set_text(route, "rpki",
                          validity_names[roas_validate(
                              roas, &prefix, item_has(route, "origin_asn") ? &origin : NULL)]);
    }
    roas_release(roas);
}

/* They come group by group, which is the order of the index. */
static void fetch_changes(struct request *request, const struct items *window, enum route_set set,
                          struct items *routes)
{
    const char *change = route_set_names[set == ROUTES_UNREACHABLE ? ROUTES_REMOVED : set];
    struct query query = history_query_begin(request);
    struct change_source source;

    if (!change_source_find(request, window, change, &source))
        return;
    buffer_put_text(&query.sql,
                    "SELECT " STORED_ROUTE ", change, previous, unreachable, origin_asn FROM ");
    add_changes_table(request, &query);
    change_source_add(&source, &query);
    query_add(&query, " AND group_key = ?", parameter_text(&request->parameters, BY_GROUP));
    buffer_format(&query.sql, "%s ORDER BY group_key, sequence",
                  set == ROUTES_UNREACHABLE ? " AND unreachable" : "");
    fetch_page(request, &query, routes);
    add_validity(routes);
}

/* Takes the routes from the first of `holders`, or else from the row that `sql` gives. */
static void fetch_embedded(struct request *request, struct items *holders, const char *sql,
                           struct items *routes)
{
    if (!holders->count) {
        struct query query = {0};
        query_add(&query, sql, request->window_id);
        history_query(request, &query, holders);
    }
    if (holders->count)
        items_add_members(routes, holders->at, "routes",
                          request->parameters.of[PAGE_OFFSET].number);
    items_free(holders);
}

static void fetch_survived(struct request *request, struct items *routes)
{
    struct items alerts = {0};

    live_alerts(request, &alerts);
    items_keep(&alerts, window_alert_has_survivors, request->window_id);
    fetch_embedded(
        request, &alerts,
        "SELECT routes FROM alerts WHERE window_id = ? AND name = 'routes_survived_purge'", routes);
}

static void fetch_set(struct request *request, const struct item *window, enum route_set set,
                      struct items *routes)
{
    bool open = strcmp(item_text(window, "state"), "open") == 0;

    if (set == ROUTES_PURGED)
        fetch_purged(request, routes);
    else if (set == ROUTES_SURVIVED)
        fetch_survived(request, routes);
    else if (open && set != ROUTE_SET_COUNT && set == window_main_set(window))
        fetch_stale(request, routes);
    else if (set == ROUTES_NOT_RESENT)
        fetch_embedded(request, &(struct items){0},
                       "SELECT stale_routes AS routes FROM refresh_windows WHERE window_id = ?",
                       routes);
}

/* The other sets would ignore these, and seem to have been narrowed. */
static bool refuse_narrowing(struct request *request)
{
    static const enum parameter narrowing[] = {BY_VIEW, BY_GROUP, BY_PREFIX};

    for (size_t i = 0; i < COUNT_OF(narrowing); i++) {
        if (parameter_text(&request->parameters, narrowing[i])) {
            request_fail(request, MHD_HTTP_BAD_REQUEST,
                         "parameter '%s' needs the set added, removed, changed or unreachable",
                         parameter_name(narrowing[i]));
            return true;
        }
    }
    return false;
}

void answer_window_routes(struct request *request)
{
    const struct parameter_value *set = &request->parameters.of[BY_ROUTE_SET];
    bool of_effect = set->given && set->number >= ROUTES_ADDED;
    struct items found = {0}, routes = {0};

    if ((of_effect || !refuse_narrowing(request)) && window_find(request, &found)) {
        if (of_effect)
            fetch_changes(request, &found, (enum route_set)set->number, &routes);
        else
            fetch_set(request, found.at,
                      set->given ? (enum route_set)set->number : window_main_set(found.at),
                      &routes);
        request_answer_slice(request, &routes, of_effect ? change_columns : route_columns);
    }
    items_free(&found);
}
