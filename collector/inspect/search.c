/* A search remembers its place by numbers alone, since peers, tables and windows may go between its
 * steps. */
#include "collector/inspect/search.h"

#include <stdlib.h>

#include "collector/windows/window.h"
#include "sinks/event/route_json.h"
#include "support/json.h"
#include "support/memory.h"

enum { STEP_BUDGET = 8192, LISTING_COST = 8 };

struct route_search {
    struct route_query *query;
    uint64_t peer; /* its number */
    size_t table;  /* its place among the peer's */
    struct walk walk;
    bool surveyed, may_match[129]; /* by prefix length */
    uint8_t shortened;         /* for the longest match: the bits taken off the prefix so far, */
    struct buffer matched_rds; /* and the RDs that have their match, in order */
};

struct route_search *route_search_begin(struct route_query *query)
{
    struct route_search *search = must_calloc(1, sizeof *search);

    search->query = query;
    return search;
}

static void leave_table(struct route_search *search)
{
    walk_free(&search->walk);
    buffer_free(&search->matched_rds);
    search->shortened = 0;
    search->surveyed = false;
    memset(search->may_match, 0, sizeof search->may_match);
}

void route_search_free(struct route_search *search)
{
    leave_table(search);
    free(search);
}

static void write_route(const struct table *table, uint32_t key, struct path path,
                        struct buffer *lines)
{
    struct nlri nlri;

    path_store_nlri(&table->store, key, &nlri);
    path_to_nlri(path, &nlri);
    state_begin(table_source(table), lines);
    json_text(lines, "view", view_names[table->view]);
    json_nlri(lines, table->class, &nlri);
    json_attribute_set(lines, NULL,
                       attribute_pool_get(&table->store.rib->attributes, path.attributes));
    state_end(lines);
}

/* Of the paths from before `generation`. */
static void list_paths(struct route_query *query, const struct table *table, uint32_t key,
                       uint64_t generation, struct buffer *lines, size_t *budget)
{
    struct path_walk paths = path_store_paths(&table->store, key);
    struct path path;

    while (query->limit && path_next(&paths, &path)) {
        if (path.generation >= generation || !table_path_is_live(table, path))
            continue;
        if (query->skip) {
            query->skip--;
            continue;
        }
        write_route(table, key, path, lines);
        query->limit--;
        budget_spend(budget, LISTING_COST);
    }
}

static bool is_on(const struct route_query *query, const struct connection *connection)
{
    return connection && (!query->connection ||
                          query->connection == connection->reporter.emitter.router.connection);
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
    const struct window *window = find_window(search->query, router);
    size_t budget = STEP_BUDGET;

    if (!window || !window->generation)
        return true;
    const struct table *table = window_table(window);
    search->walk.older_than = window->generation;
    for (uint32_t key;
         search->query->limit && (key = walk_next(&search->walk, &table->store,
                                                  &window->selection.scope, &budget)) != NO_KEY;)
        list_paths(search->query, table, key, window->generation, lines, &budget);
    return search->walk.done || !search->query->limit;
}

/* Notes that an RD has its longest match. False if it had one at a greater length. */
static bool claim_rd(struct route_search *search, uint64_t rd)
{
    struct claim {
        uint64_t rd, shortened;
    } *claims = (struct claim *)search->matched_rds.data;
    size_t low = 0, count = search->matched_rds.length / sizeof *claims;

    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (claims[middle].rd == rd)
            return claims[middle].shortened == search->shortened;
        if (claims[middle].rd < rd)
            low = middle + 1;
        else
            high = middle;
    }
    buffer_reserve(&search->matched_rds, sizeof *claims);
    claims = (struct claim *)search->matched_rds.data;
    memmove(claims + low + 1, claims + low, (count - low) * sizeof *claims);
    claims[low] = (struct claim){rd, search->shortened};
    search->matched_rds.length += sizeof *claims;
    return true;
}

static bool is_answer(struct route_search *search, const struct table *table, uint32_t key)
{
    struct nlri nlri;

    path_store_nlri(&table->store, key, &nlri);
    return table_has_live(table, key) &&
           nlri.prefix.address.length == search->query->prefix.address.length &&
           (search->query->match != MATCH_LONGEST || claim_rd(search, nlri.rd));
}

static struct term rd_term(const struct route_query *query)
{
    return (struct term){.rd = query->has_rd ? query->rd : 0, .rd_bits = query->has_rd ? 64 : 0};
}

/* Where keys are not in prefix order, each length costs a scan; so one scan finds the few lengths
 * that are worth theirs. True when it is done. */
static bool survey(struct route_search *search, const struct table *table, size_t *budget)
{
    struct term term = rd_term(search->query);
    struct nlri nlri;

    for (uint32_t key; (key = walk_next(&search->walk, &table->store,
                                        &(struct scope){false, &term, 1}, budget)) != NO_KEY;) {
        path_store_nlri(&table->store, key, &nlri);
        if (prefix_covers(&nlri.prefix, &search->query->prefix))
            search->may_match[nlri.prefix.bits] = true;
    }
    search->surveyed = search->walk.done;
    if (search->surveyed)
        walk_free(&search->walk);
    return search->surveyed;
}

/* The longest match is the exact matches of each length in turn. True when the table is done. */
static bool search_table(struct route_search *search, const struct table *table,
                         struct buffer *lines, size_t *budget)
{
    struct route_query *query = search->query;

    if (query->match == MATCH_LONGEST && table->class->write_key && !search->surveyed &&
        !survey(search, table, budget))
        return false;
    while (*budget && query->limit) {
        struct term term = rd_term(query);
        term.prefix = prefix_of(&query->prefix.address, query->prefix.bits - search->shortened);
        term.exact = query->match != MATCH_MORE_SPECIFIC;
        search->walk.done |= search->surveyed && !search->may_match[term.prefix.bits];
        uint32_t key =
            walk_next(&search->walk, &table->store, &(struct scope){false, &term, 1}, budget);

        if (key != NO_KEY && is_answer(search, table, key))
            list_paths(query, table, key, UINT64_MAX, lines, budget);
        if (!search->walk.done)
            continue;
        if (query->match != MATCH_LONGEST || !term.prefix.bits ||
            (search->matched_rds.length && !table->class->has_rd))
            return true;
        walk_free(&search->walk);
        search->shortened++;
    }
    return !query->limit;
}

static bool wants_table(const struct route_query *query, const struct table *table)
{
    uint8_t octets = table->class->address_octets;

    return table_paths(table) && (!query->views || query->views >> table->view & 1) &&
           (!octets || octets == query->prefix.address.length) &&
           (!query->has_rd || table->class->has_rd);
}

static bool search_peer(struct route_search *search, const struct peer *peer, struct buffer *lines,
                        size_t *budget)
{
    size_t place = 0;

    LIST_EACH (struct table, table, &peer->tables, link) {
        if (place++ < search->table)
            continue;
        if (wants_table(search->query, table) && !search_table(search, table, lines, budget))
            return false;
        leave_table(search);
        search->table = place;
    }
    return true;
}

static bool search_peers(struct route_search *search, const struct router *router,
                         struct buffer *lines)
{
    const struct address *wanted = &search->query->peer;
    size_t budget = STEP_BUDGET;

    LIST_EACH (struct peer, peer, &router->peers, in_router) {
        if (peer->label.number < search->peer || !is_on(search->query, peer->connection) ||
            (wanted->length && !address_equal(wanted, &peer->label.fields.address)))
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
