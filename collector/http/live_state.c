/* Only a worker may touch its routers' state. So each function here has the workers run a visitor,
 * which writes JSON lines in short steps between a router's messages, while the request's thread
 * waits. Routers that the request's filters rule out are passed over. */
#include "collector/http/live_state.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "collector/http/refusals.h"

struct visit {
    const struct request *request;
    struct buffer lines;
    void (*list)(const struct session *, struct buffer *);
    struct route_query *query;
    struct route_search *search;
    struct peer_listing peers;
    bool searching; /* in the middle of a session */
    bool overdue;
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

static void collect(session_visitor *visitor, struct visit *visit, struct items *items)
{
    workers_visit(visit->request->api->sources.workers, visitor, visit);
    items_parse(items, &visit->lines);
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
    collect(list_session, &(struct visit){.request = request, .list = list}, items);
}

void live_routers(const struct request *request, struct items *items)
{
    gather(request, session_list_router, items);
}

static bool list_peers_of(struct session *session, void *context)
{
    struct visit *visit = context;

    if (cutoff_is_abandoned(visit->request->cutoff) ||
        (!visit->searching && !is_wanted(visit->request, session)))
        return true;
    visit->searching = !session_list_peers(session, &visit->peers, &visit->lines);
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

    if (!visit->searching && (!visit->query->limit || !is_wanted(visit->request, session)))
        return true;
    visit->overdue = cutoff_is_overdue(visit->request->cutoff);
    if (visit->overdue || cutoff_is_abandoned(visit->request->cutoff))
        return true;
    visit->searching = !route_search_step(visit->search, session, &visit->lines);
    return !visit->searching;
}

void live_routes(struct request *request, struct route_query *query, struct items *items)
{
    query->skip = request->parameters.of[PAGE_OFFSET].number;
    query->limit = request->parameters.of[PAGE_LIMIT].number + 1;

    struct visit visit = {.request = request, .query = query, .search = route_search_begin(query)};
    collect(search_session, &visit, items);
    route_search_free(visit.search);
    if (!visit.overdue)
        return;
    refusal_count(REFUSED_OVERDUE);
    request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                 "the search took more than %g s (http.query_timeout): narrow it to a router, a "
                 "peer or a longer prefix",
                 (double)request->cutoff->timeout_us / SECOND);
}
