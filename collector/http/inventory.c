/* What is connected now: routers, their peers, and the looking glass over their tables. */
#include <stdio.h>

#include "collector/http/columns.h"
#include "collector/http/live.h"
#include "collector/http/resources.h"

static void put_sortable_address(struct buffer *key, const char *text)
{
    struct address address = {0};

    address_parse(text, &address);
    buffer_format(key, "%02x", address.length);
    for (size_t i = 0; i < address.length; i++)
        buffer_format(key, "%02x", address.octets[i]);
}

/* By address, then by connection: neither changes while the item lasts. */
static void set_key(struct item *item)
{
    struct buffer key = {0};

    put_sortable_address(&key, item_text(item, "router"));
    buffer_put_text(&key, item_text(item, "connection_id"));
    put_sortable_address(&key, item_text(item, "peer"));
    buffer_put_text(&key, item_text(item, "peer_id"));
    snprintf(item->key, sizeof item->key, "%s", buffer_text(&key));
    buffer_free(&key);
}

static bool is_after(const struct item *item, const void *cursor)
{
    return strcmp(item->key, cursor) > 0;
}

static void sort_from_cursor(const struct request *request, struct items *items)
{
    for (size_t i = 0; i < items->count; i++)
        set_key(&items->at[i]);
    items_keep(items, is_after, request->parameters.of[PAGE_AFTER_KEY].text);
    items_sort(items);
}

void answer_routers(struct request *request)
{
    struct items routers = {0};

    live_routers(request, &routers);
    items_keep(&routers, parameters_match, &request->parameters);
    sort_from_cursor(request, &routers);
    request_answer_list(request, &routers, router_columns);
}

/* A peer in full is ten times its brief, so only the page is fetched that way. */
void answer_peers(struct request *request)
{
    struct items brief = {0}, page = {0};

    live_peers_in_brief(request, &brief);
    items_keep(&brief, parameters_match, &request->parameters);
    sort_from_cursor(request, &brief);
    live_peers_in_full(request, brief.at, request_end_page(request, &brief), &page);
    items_free(&brief);
    sort_from_cursor(request, &page);
    request_answer_list(request, &page, peer_columns);
}

static struct route_query query_of(const struct parameters *parameters)
{
    const struct parameter_value *of = parameters->of;
    struct route_query query = {
        .match = strchr(of[BY_PREFIX].text, '/') ? MATCH_EXACT : MATCH_LONGEST,
        .views = of[BY_VIEW].given ? 1U << of[BY_VIEW].number : 0,
        .has_rd = of[BY_RD].given,
        .rd = of[BY_RD].number,
    };

    prefix_parse(of[BY_PREFIX].text, &query.prefix);
    if (of[BY_MATCH].given)
        query.match = (enum route_match)of[BY_MATCH].number;
    if (of[BY_PEER].given)
        address_parse(of[BY_PEER].text, &query.peer);
    return query;
}

void answer_routes(struct request *request)
{
    struct items routes = {0};

    if (!parameter_text(&request->parameters, BY_PREFIX)) {
        request_fail(request, MHD_HTTP_BAD_REQUEST, "parameter 'prefix' is required");
        return;
    }
    struct route_query query = query_of(&request->parameters);
    live_routes(request, &query, &routes);
    request_answer_slice(request, &routes, route_columns);
}
