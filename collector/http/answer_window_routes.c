/* /api/v1/windows/ID/routes: the routes that a window concerns. Stale ones are searched for in the
 * router's table, and the others are read from history. */
#include "collector/http/answer_window.h"
#include "collector/http/csv_columns.h"
#include "collector/http/history_queries.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"

static void fetch_stale(struct request *request, struct items *routes)
{
    struct route_query query = {0};
    uint64_t connection;

    if (event_id_parse(request->window_id, "w", &connection, &query.window))
        live_routes(request, &query, routes);
}

static void fetch_purged(struct request *request, struct items *routes)
{
    const struct parameter_value *of = request->parameters.of;
    struct query query = {0};

    query_add(&query,
              "SELECT router, router_id, router_name, source, peer, peer_asn, peer_rd, "
              "peer_bgp_id, afi, safi, view,"
              " prefix, path_id, rd, route_type, labels, nlri, next_hop, origin, as_path, med,"
              " local_pref, communities, large_communities, attributes"
              " FROM purged_routes WHERE window_id = ?",
              request->window_id);
    buffer_format(&query.sql, " ORDER BY sequence LIMIT %zu OFFSET %zu",
                  (size_t)of[PAGE_LIMIT].number + 1, (size_t)of[PAGE_OFFSET].number);
    history_query(request, &query, routes);
    for (size_t i = 0; i < routes->count; i++)
        item_flatten(&routes->at[i], "attributes");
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

void answer_window_routes(struct request *request)
{
    const struct parameter_value *set = &request->parameters.of[BY_ROUTE_SET];
    struct items found = {0}, routes = {0};

    if (window_find(request, &found)) {
        fetch_set(request, found.at,
                  set->given ? (enum route_set)set->number : window_main_set(found.at), &routes);
        request_answer_slice(request, &routes, route_columns);
    }
    items_free(&found);
}
