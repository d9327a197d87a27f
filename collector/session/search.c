/* The looking glass, and a window's stale routes. A search remembers its place by numbers alone,
 * since peers, views and windows may go between its steps. */
#include <stdlib.h>

#include "collector/refresh/window.h"
#include "collector/session/inspect.h"
#include "collector/session/state.h"
#include "sinks/event/route_json.h"
#include "support/memory.h"

enum { STEP_BUDGET = 8192, LISTING_COST = 8 };

struct route_search {
    struct route_query *query;
    uint64_t peer; /* its number */
    size_t view;   /* its place among the peer's */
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

static void leave_view(struct route_search *search)
{
    walk_free(&search->walk);
    buffer_free(&search->matched_rds);
    search->shortened = 0;
    search->surveyed = false;
    memset(search->may_match, 0, sizeof search->may_match);
}

void route_search_free(struct route_search *search)
{
    leave_view(search);
    free(search);
}

static void write_route(const struct peer_view *view, uint32_t key, struct path path,
                        struct buffer *lines)
{
    struct attributes attributes;
    struct nlri nlri;

    table_nlri(&view->table, key, &nlri);
    path_to_nlri(path, &nlri);
    attributes_decode(attribute_pool_get(&view->table.rib->attributes, path.attributes),
                      &attributes);
    state_begin(view->about, lines);
    json_text(lines, "view", view_names[view->name]);
    json_nlri(lines, view->class, &nlri);
    json_attributes(lines, &attributes);
    state_end(lines);
}

/* Of the paths from before `generation`. */
static void list_paths(struct route_query *query, const struct peer_view *view, uint32_t key,
                       uint64_t generation, struct buffer *lines, size_t *budget)
{
    struct path_walk paths = table_paths(&view->table, key);
    struct path path;

    while (query->limit && path_next(&paths, &path)) {
        if (path.generation >= generation)
            continue;
        if (query->skip) {
            query->skip--;
            continue;
        }
        write_route(view, key, path, lines);
        query->limit--;
        budget_spend(budget, LISTING_COST);
    }
}

static bool search_window(struct route_search *search, const struct feed *feed,
                          struct buffer *lines)
{
    size_t budget = STEP_BUDGET;

    LIST_EACH (struct window, window, &feed->windows, in_feed) {
        if (window->number != search->query->window || !window_has_counts(window))
            continue;
        const struct peer_view *view = window->view;
        search->walk.older_than = window->generation;
        for (uint32_t key; search->query->limit &&
                           (key = walk_next(&search->walk, &view->table, &window->selection.scope,
                                            &budget)) != NO_KEY;)
            list_paths(search->query, view, key, window->generation, lines, &budget);
        return search->walk.done || !search->query->limit;
    }
    return true;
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

static bool is_answer(struct route_search *search, const struct peer_view *view, uint32_t key)
{
    struct nlri nlri;

    table_nlri(&view->table, key, &nlri);
    return nlri.prefix.address.length == search->query->prefix.address.length &&
           (search->query->match != MATCH_LONGEST || claim_rd(search, nlri.rd));
}

static struct term rd_term(const struct route_query *query)
{
    return (struct term){.rd = query->has_rd ? query->rd : 0, .rd_bits = query->has_rd ? 64 : 0};
}

/* Where keys are not in prefix order, each length costs a scan; so one scan finds the few lengths
 * that are worth theirs. True when it is done. */
static bool survey(struct route_search *search, const struct peer_view *view, size_t *budget)
{
    struct term term = rd_term(search->query);
    struct nlri nlri;

    for (uint32_t key; (key = walk_next(&search->walk, &view->table,
                                        &(struct scope){false, &term, 1}, budget)) != NO_KEY;) {
        table_nlri(&view->table, key, &nlri);
        if (prefix_covers(&nlri.prefix, &search->query->prefix))
            search->may_match[nlri.prefix.bits] = true;
    }
    search->surveyed = search->walk.done;
    if (search->surveyed)
        walk_free(&search->walk);
    return search->surveyed;
}

/* The longest match is the exact matches of each length in turn. True when the view is done. */
static bool search_view(struct route_search *search, const struct peer_view *view,
                        struct buffer *lines, size_t *budget)
{
    struct route_query *query = search->query;

    if (query->match == MATCH_LONGEST && view->class->write_key && !search->surveyed &&
        !survey(search, view, budget))
        return false;
    while (*budget && query->limit) {
        struct term term = rd_term(query);
        term.prefix = prefix_of(&query->prefix.address, query->prefix.bits - search->shortened);
        term.exact = query->match != MATCH_MORE_SPECIFIC;
        search->walk.done |= search->surveyed && !search->may_match[term.prefix.bits];
        uint32_t key =
            walk_next(&search->walk, &view->table, &(struct scope){false, &term, 1}, budget);

        if (key != NO_KEY && is_answer(search, view, key))
            list_paths(query, view, key, UINT64_MAX, lines, budget);
        if (!search->walk.done)
            continue;
        if (query->match != MATCH_LONGEST || !term.prefix.bits ||
            (search->matched_rds.length && !view->class->has_rd))
            return true;
        walk_free(&search->walk);
        search->shortened++;
    }
    return !query->limit;
}

static bool wants_view(const struct route_query *query, const struct peer_view *view)
{
    uint8_t octets = view->class->address_octets;

    return view->table.path_count && (!query->views || query->views >> view->name & 1) &&
           (!octets || octets == query->prefix.address.length) &&
           (!query->has_rd || view->class->has_rd);
}

static bool search_peer(struct route_search *search, const struct subject *subject,
                        struct buffer *lines, size_t *budget)
{
    size_t place = 0;

    LIST_EACH (struct peer_view, view, &subject->views, link) {
        if (place++ < search->view)
            continue;
        if (wants_view(search->query, view) && !search_view(search, view, lines, budget))
            return false;
        leave_view(search);
        search->view = place;
    }
    return true;
}

static bool search_peers(struct route_search *search, const struct peers *peers,
                         struct buffer *lines)
{
    const struct address *wanted = &search->query->peer;
    size_t budget = STEP_BUDGET;

    LIST_EACH (struct peer, peer, &peers->all, link) {
        if (peer->subject.number < search->peer ||
            (wanted->length && !address_equal(wanted, &peer->subject.peer.address)))
            continue;
        if (peer->subject.number > search->peer) {
            leave_view(search);
            search->peer = peer->subject.number;
            search->view = 0;
        }
        if (!search_peer(search, &peer->subject, lines, &budget))
            return false;
    }
    return true;
}

bool route_search_step(struct route_search *search, struct session *session, struct buffer *lines)
{
    bool done = search->query->window ? search_window(search, &session->feed, lines)
                                      : search_peers(search, &session->peers, lines);

    if (done) {
        leave_view(search);
        search->peer = 0;
    }
    return done;
}
