#include "collector/http/live.h"

#include <inttypes.h>
#include <stdio.h>

struct visit {
    const struct request *request;
    struct buffer lines;
    void (*list)(const struct session *, struct buffer *);
    struct route_query *query;
    struct route_search *search;
    bool searching; /* in the middle of a session */
};

static bool allows(const struct request *request, enum parameter parameter, const char *value)
{
    return !parameter_text(&request->parameters, parameter) ||
           parameter_is(&request->parameters, parameter, value);
}

static bool is_wanted(const struct request *request, const struct session *session)
{
    const struct event_router *router = session_router(session);
    char address[ADDRESS_TEXT_SIZE], connection[EVENT_ID_SIZE];

    address_format(&router->address, address);
    snprintf(connection, sizeof connection, "%016" PRIx64, session_connection(session));
    if (request->window_id[0] && strncmp(request->window_id, connection, strlen(connection)) != 0)
        return false;
    return allows(request, BY_ROUTER, address) && allows(request, BY_CONNECTION, connection) &&
           allows(request, BY_ROUTER_NAME, router->name);
}

static bool list_session(struct session *session, void *context)
{
    struct visit *visit = context;

    if (is_wanted(visit->request, session))
        visit->list(session, &visit->lines);
    return true;
}

static void gather(const struct request *request,
                   void (*list)(const struct session *, struct buffer *), struct items *items)
{
    struct visit visit = {.request = request, .list = list};

    workers_visit(request->api->sources.workers, list_session, &visit);
    items_parse(items, &visit.lines);
}

void live_routers(const struct request *request, struct items *items)
{
    gather(request, session_list_router, items);
}

void live_peers(const struct request *request, struct items *items)
{
    gather(request, session_list_peers, items);
}

void live_windows(const struct request *request, struct items *items)
{
    gather(request, session_list_windows, items);
}

void live_alerts(const struct request *request, struct items *items)
{
    struct buffer lines = {0};

    gather(request, session_list_alerts, items);
    delivery_list_alerts(request->api->sources.delivery, &lines);
    items_parse(items, &lines);
}

static bool search_session(struct session *session, void *context)
{
    struct visit *visit = context;

    if (atomic_load(&visit->request->api->stopping))
        return true;
    if (!visit->searching && (!visit->query->limit || !is_wanted(visit->request, session)))
        return true;
    visit->searching = !route_search_step(visit->search, session, &visit->lines);
    return !visit->searching;
}

void live_routes(const struct request *request, struct route_query *query, struct items *items)
{
    query->skip = request->parameters.of[PAGE_OFFSET].number;
    query->limit = request->parameters.of[PAGE_LIMIT].number + 1;

    struct visit visit = {.request = request, .query = query, .search = route_search_begin(query)};
    workers_visit(request->api->sources.workers, search_session, &visit);
    route_search_free(visit.search);
    items_parse(items, &visit.lines);
}
