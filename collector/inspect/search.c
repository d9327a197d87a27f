/* A search remembers its place by numbers alone, since peers, tables and windows may go between its
 * steps. */
#include "collector/inspect/search.h"

#include <stdlib.h>

#include "collector/windows/window.h"
#include "sinks/event/route_json.h"
#include "support/json.h"
#include "support/memory.h"

enum { STEP_BUDGET = 8192, LISTING_COST = 8, FILTERING_COST = 2 };

struct route_search {
    struct route_query *query;
    uint64_t peer; /* its number */
    size_t table;  /* its place among the peer's */
    struct table_search in_table;
    struct walk in_window;
};

struct route_search *route_search_begin(struct route_query *query)
{
    struct route_search *search = must_calloc(1, sizeof *search);

    search->query = query;
    return search;
}

static void leave_table(struct route_search *search)
{
    table_search_free(&search->in_table);
    walk_free(&search->in_window);
}

void route_search_free(struct route_search *search)
{
    leave_table(search);
    free(search);
}

void json_path(struct buffer *out, const struct route_criteria *criteria,
               const struct path_store *store, uint32_t key, struct path path)
{
    struct nlri nlri;

    path_store_nlri(store, key, &nlri);
    path_to_nlri(path, &nlri);
    json_nlri(out, store->keys->class, &nlri);
    if (!path.attributes)
        return;

    struct cursor set = attribute_pool_get(&store->rib->attributes, path.attributes);
    json_attribute_set(out, NULL, set);
    if (criteria->shows_validity && family_has_validity(store->keys->class->family))
        json_text(out, "rpki",
                  validity_names[roas_validate_route(criteria->roas, &nlri.prefix, set)]);
}

static void list_path(struct route_query *query, const struct table *table, uint32_t key,
                      struct path path, struct buffer *lines, size_t *budget)
{
    if (query->skip) {
        query->skip--;
        return;
    }
    state_begin(table_source(table), lines);
    json_text(lines, "view", view_names[table->view]);
    json_path(lines, &query->routes, &table->store, key, path);
    state_end(lines);
    query->limit--;
    budget_spend(budget, LISTING_COST);
}

static bool is_on(const struct route_query *query, const struct connection *connection)
{
    uint64_t wanted = query->tables.connection;

    return connection && (!wanted || wanted == connection->reporter.emitter.router.connection);
}

static const struct window *find_window(const struct route_query *query,
                                        const struct router *router)
{
    LIST_EACH (struct connection, connection, &router->connections, link)
        if (is_on(query, connection))
            LIST_EACH (struct window, window, &connection->windows, open.in_connection)
                if (window->number == query->window && window_has_counts(window))
                    return window;
    return NULL;
}

static bool search_window(struct route_search *search, const struct router *router,
                          struct buffer *lines)
{
    struct route_query *query = search->query;
    const struct window *window = find_window(query, router);
    size_t budget = STEP_BUDGET;
    struct path path;

    if (!window || !window->generation)
        return true;
    const struct table *table = window_table(window);
    search->in_window.older_than = window->generation;
    for (uint32_t key;
         query->limit && (key = walk_next(&search->in_window, &table->store,
                                          &window->selection.scope, &budget)) != NO_KEY;)
        for (struct path_walk paths = path_store_paths(&table->store, key);
             query->limit && path_next(&paths, &path);)
            if (path.generation < window->generation && table_path_is_live(table, path))
                list_path(query, table, key, path, lines, &budget);
    return search->in_window.done || !query->limit;
}

static bool takes_peer(const struct route_query *query, const struct peer *peer)
{
    const struct table_criteria *wanted = &query->tables;
    const struct event_peer *fields = &peer->label.fields;

    return is_on(query, peer->connection) &&
           (!wanted->peer_number || wanted->peer_number == peer->label.number) &&
           (!wanted->peer.length || address_equal(&wanted->peer, &fields->address)) &&
           (!wanted->has_peer_asn || wanted->peer_asn == fields->asn) &&
           (!wanted->has_peer_rd || wanted->peer_rd == fields->rd) &&
           (!wanted->vrf || (peer_vrf(peer) && strcmp(wanted->vrf, peer_vrf(peer)) == 0));
}

bool query_takes_table(const struct route_query *query, const struct table *table)
{
    const struct table_criteria *wanted = &query->tables;

    return table_paths(table) && (!wanted->views || wanted->views >> table->view & 1) &&
           (!wanted->has_afi || wanted->family.afi == table->family.afi) &&
           (!wanted->has_safi || wanted->family.safi == table->family.safi) &&
           criteria_suit(&query->routes, table->class) && takes_peer(query, table->peer);
}

enum view view_after_policy(const struct route_query *query, enum view view)
{
    if (view == VIEW_IN_PRE || view == VIEW_MIRRORED_IN)
        return VIEW_IN_POST;
    return view == VIEW_OUT_PRE && query->tables.views ? VIEW_OUT_POST : VIEW_COUNT;
}

/* What has yet to come would pass for rejected. */
static bool is_arriving(const struct table *table)
{
    return table->session.dumping &&
           table_connection(table)->now - table->session.updated_at < SECOND;
}

/* FRR marks a view that it does not monitor, so a marker alone does not show an empty table. */
static bool shows_all_accepted(const struct table *table)
{
    if (table->state == TABLE_LIVE && table->session.updated_at != NEVER)
        return !is_arriving(table) && !table->session.truncated;
    return (table->marked_empty || table->session.end_of_rib) &&
           table_connection(table)->announced_views >> table->view & 1;
}

/* Sets `after` to the live routes of the view after policy, if `rejected` is to list any of this
 * table's. */
static bool query_finds_after_policy(struct route_query *query, const struct table *table,
                                     struct routes *after)
{
    enum view view = view_after_policy(query, table->view);
    const struct table *monitored = table_find_live(table->peer, table->family, VIEW_IN_PRE);

    if (view == VIEW_COUNT || (table->view == VIEW_MIRRORED_IN && !query->tables.views &&
                               monitored && table_paths(monitored)))
        return false;

    const struct table *other = table_find(table->peer, table->family, view);
    if (!other || !shows_all_accepted(other)) {
        query->unjudged++;
        return false;
    }
    *after = (struct routes){&other->store, other->live_from};
    return true;
}

/* True when the table is done. */
static bool search_table(struct route_search *search, const struct table *table,
                         struct buffer *lines, size_t *budget)
{
    struct route_query *query = search->query;
    struct routes routes = {&table->store, table->live_from}, after;
    struct path path;

    if (query->rejected && !query_finds_after_policy(query, table, &after))
        return true;
    if (!search->in_table.begun && query->skip >= table_paths(table) && !query->rejected &&
        criteria_take_all(&query->routes)) {
        query->skip -= table_paths(table);
        return true;
    }
    for (uint32_t key; query->limit && (key = table_search_next(&search->in_table, routes,
                                                                &query->routes, budget)) != NO_KEY;)
        for (struct path_walk paths = path_store_paths(&table->store, key);
             query->limit && path_next(&paths, &path); budget_spend(budget, FILTERING_COST))
            if (routes_take_path(routes, &query->routes, key, path) &&
                (!query->rejected || policy_rejects(routes, after, key, path)))
                list_path(query, table, key, path, lines, budget);
    return search->in_table.done || !query->limit;
}

static bool search_peer(struct route_search *search, const struct peer *peer, struct buffer *lines,
                        size_t *budget)
{
    size_t place = 0;

    LIST_EACH (struct table, table, &peer->tables, link) {
        if (place++ < search->table)
            continue;
        if (query_takes_table(search->query, table) && !search_table(search, table, lines, budget))
            return false;
        leave_table(search);
        search->table = place;
    }
    return true;
}

static bool search_peers(struct route_search *search, const struct router *router,
                         struct buffer *lines)
{
    size_t budget = STEP_BUDGET;

    LIST_EACH (struct peer, peer, &router->peers, in_router) {
        if (peer->label.number < search->peer || !takes_peer(search->query, peer))
            continue;
        if (peer->label.number > search->peer) {
            leave_table(search);
            search->peer = peer->label.number;
            search->table = 0;
        }
        if (!search_peer(search, peer, lines, &budget))
            return false;
    }
    return true;
}

bool route_search_step(struct route_search *search, const struct router *router,
                       struct buffer *lines)
{
    bool done = search->query->window ? search_window(search, router, lines)
                                      : search_peers(search, router, lines);

    if (done) {
        leave_table(search);
        search->peer = 0;
    }
    return done;
}
