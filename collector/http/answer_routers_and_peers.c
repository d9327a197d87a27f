/* /api/v1/routers and /api/v1/peers: what is connected now, in order of address. */
#include <stdio.h>

#include "collector/http/csv_columns.h"
#include "collector/http/history_queries.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"
#include "support/memory.h"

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

/* A peer that was restored from the saved tables has only its address and its routes. */
static bool lacks_its_past(const struct item *peer)
{
    return strcmp(item_text(peer, "state"), "lost") == 0 && !item_has(peer, "flaps");
}

static const char *const recalled[] = {"peer_description", "peer_vrf",     "local_address",
                                       "local_asn",        "local_bgp_id", "sent_open",
                                       "received_open"};

/* The identifiers are the collector's own, so they can stand in the query as they are. */
static void fetch_past(struct request *request, const struct items *page, struct items *stored)
{
    struct query query = {0};
    size_t wanted = 0;

    buffer_put_text(&query.sql, "SELECT peer_id");
    for (size_t i = 0; i < COUNT_OF(recalled); i++)
        buffer_format(&query.sql, ", %s", recalled[i]);
    buffer_put_text(&query.sql, " FROM peers WHERE peer_id IN (");
    for (size_t i = 0; i < page->count; i++)
        if (lacks_its_past(&page->at[i]))
            buffer_format(&query.sql, "%s'%s'", wanted++ ? "," : "",
                          item_text(&page->at[i], "peer_id"));
    buffer_put_u8(&query.sql, ')');
    if (wanted)
        history_query(request, &query, stored);
    else
        query_free(&query);
    request->history_failed = false; /* the list is whole without it */
}

static void recall_past(struct request *request, struct items *page)
{
    struct items stored = {0};

    fetch_past(request, page, &stored);
    items_sort_by(&stored, "peer_id");
    for (struct item *peer = page->at; stored.count && peer < page->at + page->count; peer++) {
        const struct item *past = items_find(&stored, item_text(peer, "peer_id"));
        for (size_t i = 0; past && i < COUNT_OF(recalled); i++)
            if (item_has(past, recalled[i]) && !item_has(peer, recalled[i]))
                item_copy_field(peer, recalled[i], past, recalled[i]);
    }
    items_free(&stored);
}

/* A peer in full is ten times its brief, so only the page is fetched that way. */
void answer_peers(struct request *request)
{
    struct items brief = {0}, page = {0};

    live_peers_in_brief(request, &brief);
    items_keep(&brief, parameters_match, &request->parameters);
    request->has_total = true;
    request->total = brief.count;
    sort_from_cursor(request, &brief);
    live_peers_in_full(request, brief.at, request_end_page(request, &brief), &page);
    items_free(&brief);
    recall_past(request, &page);
    sort_from_cursor(request, &page);
    request_answer_list(request, &page, peer_columns);
}
