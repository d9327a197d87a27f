/* /api/v1/routers and /api/v1/peers: what is connected now, in order of address. */
#include <stdio.h>

#include "collector/http/csv_columns.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"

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
