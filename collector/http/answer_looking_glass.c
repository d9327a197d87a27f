/* /api/v1/routes. A page of the present routes is searched for in the routers' own tables. For a
 * past time, and for an export as MRT, the tables are copied first. */
#include <inttypes.h>

#include "collector/http/csv_columns.h"
#include "collector/http/live_state.h"
#include "collector/http/mrt_routes.h"
#include "collector/http/past_page.h"
#include "collector/http/paths.h"
#include "collector/http/route_parameters.h"
#include "support/json.h"

static void tell_of_unjudged(struct request *request, const struct route_query *query)
{
    if (query->unjudged)
        request_caveat(request, "no_post_policy",
                       "%" PRIu64 " of the tables are left out, since the router does not show "
                       "their routes after policy, or is still sending those.",
                       query->unjudged);
}

/* `rejected` needs the views after policy too, whichever view is asked for. */
static void list_present_tables(struct table_tour *tour)
{
    struct route_query wider = *tour->query;

    wider.tables.views = wider.rejected ? 0 : wider.tables.views;
    struct buffer copies = live_tables(tour->request, &wider);
    for (size_t at = 0; at < copies.length; at += sizeof(struct table_copy))
        buffer_put(&tour->tables,
                   &(struct past_table){.copy = *(struct table_copy *)(copies.data + at)},
                   sizeof(struct past_table));
    buffer_free(&copies);
}

static void list_past_tables(struct table_tour *tour, int64_t moment_us)
{
    if (!past_begin(tour->request, AT_TIME, moment_us, moment_us))
        return;
    past_routers_check(tour->request, moment_us, NULL);
    past_tables_list(tour->request, tour->query, moment_us, &tour->tables);
    table_tour_sort(tour);
    for (size_t at = 0; at < tour->tables.length; at += sizeof(struct past_table))
        past_table_check(tour->request, (struct past_table *)(tour->tables.data + at));
}

static bool list_path(struct table_tour *tour, const struct past_table *table, uint32_t key,
                      struct path path)
{
    struct past_page *page = OWNER(tour, struct past_page, tour);
    struct buffer *out = past_page_open_item(page, table);

    if (out) {
        json_path(out, &tour->query->routes, &table->copy.store, key, path);
        buffer_put_text(out, "}\n");
    }
    return !past_page_is_full(page);
}

static bool list_cluster(struct table_tour *tour, struct table_cluster cluster)
{
    return table_tour_paths(tour, cluster, list_path);
}

static void answer_past(struct request *request, struct route_query *query, int64_t moment_us)
{
    struct past_page page = {{request, query, .visit = list_cluster}, .passed = 0};

    list_past_tables(&page.tour, moment_us);
    table_tour_run(&page.tour);
    tell_of_unjudged(request, query);
    past_page_answer(&page, moment_us, route_columns);
}

static void answer_mrt(struct request *request, struct route_query *query, int64_t moment_us)
{
    struct table_tour tour = {.request = request, .query = query};

    if (request->parameters.of[PAGE_LIMIT].given || request->parameters.of[PAGE_OFFSET].given) {
        request_fail(request, MHD_HTTP_BAD_REQUEST,
                     "format=mrt gives all routes at once, and takes no 'limit' or 'cursor'");
        return;
    }
    if (moment_us) {
        list_past_tables(&tour, moment_us);
    } else {
        list_present_tables(&tour);
        table_tour_sort(&tour);
    }
    if (!request_goes_on(request)) {
        buffer_free(&tour.tables);
        return;
    }
    answer_with_mrt(&tour, moment_us ? moment_us : clock_now().wall_us);
    tell_of_unjudged(request, query);
    if (moment_us)
        past_end(request, moment_us);
    request_goes_on(request);
}

static void answer_present(struct request *request, struct route_query *query)
{
    struct items routes = {0};

    live_routes(request, query, &routes);
    tell_of_unjudged(request, query);
    request_answer_slice(request, &routes, route_columns);
}

void answer_routes(struct request *request)
{
    const struct parameter_value *at = &request->parameters.of[AT_TIME];
    int64_t moment_us = at->given && !at->number ? 1 : (int64_t)at->number;
    struct buffer caveats = {0};
    struct route_query query;

    request->caveats = &caveats;
    if (route_query_read(request, &query) && route_validity_read(request, &query.routes)) {
        if (parameter_is(&request->parameters, PAGE_ROUTE_FORMAT, "mrt"))
            answer_mrt(request, &query, moment_us);
        else if (moment_us)
            answer_past(request, &query, moment_us);
        else
            answer_present(request, &query);
    }
    roas_release(query.routes.roas);
    request->caveats = NULL;
    buffer_free(&caveats);
}

void answer_route_count(struct request *request)
{
    struct route_query query;

    uint64_t count =
        route_query_read(request, &query) && route_validity_read(request, &query.routes)
            ? live_route_count(request, &query)
            : 0;
    bool complete = !query.unjudged && (query.routes.roas || !query.routes.has_validity);

    roas_release(query.routes.roas);
    if (request->status != MHD_HTTP_OK)
        return;
    json_open(&request->body, NULL);
    json_number(&request->body, "count", count);
    json_bool(&request->body, "complete", complete);
    json_close(&request->body);
}
