/* Only a worker may touch its routers' state. So each function here has the workers run a visitor,
 * which writes JSON lines in short steps between a router's messages, while the request's thread
 * waits. Routers that the request's filters rule out are passed over. */
#include "collector/http/live_state.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "collector/inspect/copy.h"
#include "collector/inspect/lists.h"

struct visit {
    const struct request *request;
    struct buffer lines;
    void (*list)(struct connection *, struct buffer *);
    struct route_query *query;
    struct route_search *search;
    struct peer_listing peers;
    bool with_gone;
    bool searching; /* in the middle of a router */
    bool overdue;
};

static bool allows(const struct request *request, enum parameter parameter, const char *value)
{
    return !parameter_text(&request->parameters, parameter) ||
           parameter_is(&request->parameters, parameter, value);
}

static bool is_wanted(const struct request *request, const struct reporter *reporter)
{
    const struct event_router *router = &reporter->emitter.router;
    char address[ADDRESS_TEXT_SIZE], connection[EVENT_ID_SIZE], id[ROUTER_ID_SIZE];

    address_format(&router->address, address);
    snprintf(connection, sizeof connection, "%016" PRIx64, router->connection);
    if (request->window_id[0] && strncmp(request->window_id, connection, strlen(connection)) != 0)
        return false;
    return allows(request, BY_ROUTER, address) && allows(request, BY_CONNECTION, connection) &&
           allows(request, BY_ROUTER_NAME, router->name) &&
           allows(request, BY_ROUTER_ID, router_id_format(router->id, id));
}

/* NULL if the request's filters rule out all of the router's connections. */
static const struct connection *first_wanted(const struct request *request,
                                             const struct router *router)
{
    LIST_EACH (struct connection, connection, &router->connections, link)
        if (is_wanted(request, &connection->reporter))
            return connection;
    return NULL;
}

static void collect(router_visitor *visitor, struct visit *visit, struct items *items)
{
    workers_visit(visit->request->api->sources.workers, visitor, visit);
    items_parse(items, &visit->lines);
}

static bool list_router(struct router *router, void *context)
{
    struct visit *visit = context;

    LIST_EACH (struct connection, connection, &router->connections, link)
        if (is_wanted(visit->request, &connection->reporter))
            visit->list(connection, &visit->lines);
    if (visit->with_gone && is_wanted(visit->request, &router->reporter))
        list_gone_router(router, &visit->lines);
    if (visit->list == list_alerts && is_wanted(visit->request, &router->reporter))
        list_router_alerts(router, &visit->lines);
    return true;
}

static void gather(const struct request *request,
                   void (*list)(struct connection *, struct buffer *), struct items *items)
{
    collect(list_router, &(struct visit){.request = request, .list = list}, items);
}

/* Programs from before gone routers and lost peers were kept take each item for a connected one. */
static bool wants_gone(const struct request *request)
{
    const struct parameters *parameters = &request->parameters;

    return parameter_is(parameters, WITH_GONE, "true") ||
           parameter_is(parameters, BY_ROUTER_STATE, "gone") ||
           parameter_is(parameters, BY_PEER_STATE, "lost");
}

void live_routers(const struct request *request, struct items *items)
{
    collect(list_router,
            &(struct visit){
                .request = request, .list = list_connection, .with_gone = wants_gone(request)},
            items);
}

static bool list_peers_of(struct router *router, void *context)
{
    struct visit *visit = context;

    visit->peers.with_lost = wants_gone(visit->request);
    if (cutoff_is_abandoned(visit->request->cutoff) ||
        (!visit->searching && !visit->peers.with_lost && !first_wanted(visit->request, router)))
        return true;
    visit->searching = !list_peers(router, &visit->peers, &visit->lines);
    return !visit->searching;
}

void live_peers_in_brief(const struct request *request, struct items *items)
{
    collect(list_peers_of, &(struct visit){.request = request}, items);
}

struct peer_name {
    uint64_t connection, number;
};

static int compare_peer_names(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct peer_name));
}

static bool is_named(void *context, uint64_t connection, uint64_t number)
{
    const struct buffer *names = context;

    return bsearch(&(struct peer_name){connection, number}, names->data,
                   names->length / sizeof(struct peer_name), sizeof(struct peer_name),
                   compare_peer_names);
}

void live_peers_in_full(const struct request *request, const struct item *brief, size_t count,
                        struct items *items)
{
    struct buffer names = {0};

    if (!count)
        return;
    for (size_t i = 0; i < count; i++) {
        struct peer_name name = {0};
        event_id_parse(item_text(&brief[i], "peer_id"), "p", &name.connection, &name.number);
        buffer_put(&names, &name, sizeof name);
    }
    qsort(names.data, count, sizeof(struct peer_name), compare_peer_names);
    struct visit visit = {.request = request, .peers = {.chooses = is_named, .context = &names}};
    collect(list_peers_of, &visit, items);
    buffer_free(&names);
}

void live_windows(const struct request *request, struct items *items)
{
    gather(request, list_windows, items);
}

void live_alerts(const struct request *request, struct items *items)
{
    struct buffer lines = {0};

    gather(request, list_alerts, items);
    delivery_list_alerts(request->api->sources.delivery, &lines);
    items_parse(items, &lines);
}

/* Narrows the query to one of the router's connections, if the request names one. */
static bool is_searched(struct visit *visit, const struct router *router)
{
    const struct request *request = visit->request;
    const struct connection *wanted = first_wanted(request, router);

    if (wanted && (request->window_id[0] || parameter_text(&request->parameters, BY_CONNECTION)))
        visit->query->tables.connection = wanted->reporter.emitter.router.connection;
    return wanted;
}

static bool search_router(struct router *router, void *context)
{
    struct visit *visit = context;

    if (!visit->searching && (!visit->query->limit || !is_searched(visit, router)))
        return true;
    visit->overdue = cutoff_is_overdue(visit->request->cutoff);
    if (visit->overdue || cutoff_is_abandoned(visit->request->cutoff))
        return true;
    visit->searching = !route_search_step(visit->search, router, &visit->lines);
    return !visit->searching;
}

static void search(struct request *request, struct route_query *query, struct items *items)
{
    struct visit visit = {.request = request, .query = query, .search = route_search_begin(query)};

    collect(search_router, &visit, items);
    route_search_free(visit.search);
    if (visit.overdue)
        request_fail_overdue(request);
}

void live_routes(struct request *request, struct route_query *query, struct items *items)
{
    query->skip = request->parameters.of[PAGE_OFFSET].number;
    query->limit = request->parameters.of[PAGE_LIMIT].number + 1;
    search(request, query, items);
}

/* Every route is skipped. */
uint64_t live_route_count(struct request *request, struct route_query *query)
{
    query->skip = query->limit = UINT64_MAX;
    search(request, query, &(struct items){0});
    return UINT64_MAX - query->skip;
}

static bool list_tables_of(struct router *router, void *context)
{
    struct visit *visit = context;

    if (is_searched(visit, router))
        copies_list(visit->query, router, &visit->lines);
    return true;
}

struct buffer live_tables(const struct request *request, struct route_query *query)
{
    struct visit visit = {.request = request, .query = query};

    workers_visit(request->api->sources.workers, list_tables_of, &visit);
    return visit.lines;
}
