#include "collector/http/table_tour.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/http/past_routes.h"
#include "support/memory.h"

/* Each group of tables costs a few queries, so groups grow while their tables are small. */
enum { MOST_TABLES = 512, MANY_ROUTES = 50000 };
/* For one moment. This is about 500 MB. */
enum { MOST_ROUTES = 6000000 };
enum { STEP_BUDGET = 65536 };

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static int compare_peers_and_families(const struct table_copy *a, const struct table_copy *b)
{
    int orders[] = {ORDER(a->router.id, b->router.id),
                    memcmp(&a->peer.address, &b->peer.address, sizeof a->peer.address),
                    ORDER(a->peer.rd, b->peer.rd),
                    ORDER(a->peer.bgp_id, b->peer.bgp_id),
                    ORDER(a->family.afi, b->family.afi),
                    ORDER(a->family.safi, b->family.safi)};

    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i])
            return orders[i];
    return 0;
}

static int compare_identities(const struct past_table *a, const struct past_table *b)
{
    int order = compare_peers_and_families(&a->copy, &b->copy);

    order = order ? order : ORDER(a->copy.view, b->copy.view);
    return order ? order : ORDER(a->identity, b->identity);
}

static int compare_tables(const void *left, const void *right)
{
    const struct past_table *a = left, *b = right;
    int order = compare_identities(a, b);

    order = order ? order : ORDER(a->moment_us, b->moment_us);
    return order ? order : ORDER(a->id, b->id);
}

void table_tour_sort(struct table_tour *tour)
{
    struct past_table *tables = (struct past_table *)tour->tables.data;
    size_t count = tour->tables.length / sizeof *tables, kept = 0;

    if (count)
        qsort(tables, count, sizeof *tables, compare_tables);
    for (size_t i = 0; i < count; i++)
        if (i + 1 == count || compare_identities(&tables[i], &tables[i + 1]) ||
            tables[i].moment_us != tables[i + 1].moment_us)
            tables[kept++] = tables[i];
    tour->tables.length = kept * sizeof *tables;
}

static struct table_cluster cluster_at(const struct table_tour *tour, struct past_table *first)
{
    const struct past_table *end = (struct past_table *)(tour->tables.data + tour->tables.length);
    struct table_cluster cluster = {first, 1};

    while (first + cluster.count < end &&
           !(tour->query->rejected
                 ? compare_peers_and_families(&first->copy, &first[cluster.count].copy)
                 : compare_identities(first, &first[cluster.count])))
        cluster.count++;
    return cluster;
}

/* The live tables of one moment that want all their routes, or else only the changed ones. */
static struct table_set choose(struct table_cluster group, int64_t moment_us, bool only_changes,
                               struct past_table **room)
{
    struct table_set set = {room, 0};

    for (struct past_table *table = group.at; table < group.at + group.count; table++)
        if (table->state == PAST_LIVE && table->moment_us == moment_us &&
            table->only_changes == only_changes)
            set.at[set.count++] = table;
    return set;
}

/* False if it has too many routes. */
static bool fill(const struct table_tour *tour, struct table_cluster group, struct rib *rib)
{
    struct past_table **room = (struct past_table **)must_calloc(2 * group.count, sizeof(void *));
    const struct route_criteria *criteria = &tour->query->routes;
    struct request *request = tour->request;
    int64_t first = NEVER, last = 0;

    for (struct past_table *table = group.at; table < group.at + group.count; table++) {
        copy_begin(&table->copy, rib);
        first = MIN(first, table->moment_us);
        last = MAX(last, table->moment_us);
    }
    bool fits =
        past_routes_fill(request, criteria, choose(group, first, false, room), MOST_ROUTES) &&
        (first == last ||
         (past_routes_fill(request, criteria, choose(group, last, false, room), MOST_ROUTES) &&
          past_routes_fill_changed(request, criteria, choose(group, first, true, room),
                                   choose(group, last, true, room + group.count), MOST_ROUTES)));
    free((void *)room);
    return fits;
}

/* Returns how many routes it had. */
static size_t empty(struct table_cluster group, struct rib *rib)
{
    size_t routes = 0;

    for (struct past_table *table = group.at; table < group.at + group.count; table++) {
        routes += table->copy.store.path_count;
        path_store_free(&table->copy.store);
    }
    while (!rib_dismantle(rib))
        continue;
    return routes;
}

static bool visit_group(struct table_tour *tour, struct table_cluster group)
{
    for (struct past_table *at = group.at; at < group.at + group.count;) {
        struct table_cluster cluster = cluster_at(tour, at);
        if (!request_goes_on(tour->request) || !tour->visit(tour, cluster))
            return false;
        at += cluster.count;
    }
    return true;
}

static bool finds_few_routes(const struct route_criteria *criteria)
{
    return criteria->prefix.address.length && criteria->match != MATCH_MORE_SPECIFIC;
}

void table_tour_run(struct table_tour *tour)
{
    struct past_table *next = (struct past_table *)tour->tables.data;
    size_t left = tour->tables.length / sizeof *next;
    size_t wanted = finds_few_routes(&tour->query->routes) ? MOST_TABLES : 1;

    for (bool goes_on = true; left && goes_on && request_goes_on(tour->request);) {
        struct table_cluster group = {next, 0};
        struct rib rib;

        while (group.count < MIN(wanted, left))
            group.count += cluster_at(tour, next + group.count).count;
        rib_init(&rib);
        bool fits = fill(tour, group, &rib);
        if (fits) {
            goes_on = visit_group(tour, group);
            next += group.count;
            left -= group.count;
        } else if (wanted == 1) {
            request_fail(tour->request, MHD_HTTP_BAD_REQUEST,
                         "a table has more than %d such routes: narrow the search to a prefix or "
                         "an RD",
                         MOST_ROUTES);
        }
        wanted = empty(group, &rib) > MANY_ROUTES ? 1 : MIN(2 * wanted, MOST_TABLES);
    }
    buffer_free(&tour->tables);
}

static const struct past_table *live_view(struct table_cluster cluster, enum view view)
{
    for (const struct past_table *table = cluster.at; table < cluster.at + cluster.count; table++)
        if (table->copy.view == view && table->state == PAST_LIVE)
            return table;
    return NULL;
}

/* For `rejected`: the table to compare with, or NULL if this one is to be passed over. */
static const struct past_table *after_policy(struct route_query *query,
                                             struct table_cluster cluster, enum view view)
{
    enum view after = view_after_policy(query, view);

    if (after == VIEW_COUNT ||
        (query->tables.views ? !(query->tables.views >> view & 1)
                             : view == VIEW_MIRRORED_IN && live_view(cluster, VIEW_IN_PRE)))
        return NULL;
    query->unjudged += !live_view(cluster, after);
    return live_view(cluster, after);
}

static bool
give_paths(struct table_tour *tour, const struct past_table *table, const struct past_table *after,
           bool (*take)(struct table_tour *, const struct past_table *, uint32_t, struct path))
{
    const struct route_criteria *criteria = &tour->query->routes;
    struct routes routes = {.store = &table->copy.store};
    struct table_search search = {0};
    bool goes_on = true;
    struct path path;

    while (!search.done && goes_on && (goes_on = request_goes_on(tour->request))) {
        size_t budget = STEP_BUDGET;
        for (uint32_t key;
             goes_on && (key = table_search_next(&search, routes, criteria, &budget)) != NO_KEY;)
            for (struct path_walk paths = path_store_paths(routes.store, key);
                 goes_on && path_next(&paths, &path);)
                if (routes_take_path(routes, criteria, key, path) &&
                    (!after || policy_rejects(routes, (struct routes){.store = &after->copy.store},
                                              key, path)))
                    goes_on = take(tour, table, key, path);
    }
    table_search_free(&search);
    return goes_on;
}

bool table_tour_paths(struct table_tour *tour, struct table_cluster cluster,
                      bool (*take)(struct table_tour *, const struct past_table *, uint32_t,
                                   struct path))
{
    for (const struct past_table *table = cluster.at; table < cluster.at + cluster.count; table++) {
        const struct past_table *after = NULL;

        if (table->state != PAST_LIVE ||
            (tour->query->rejected &&
             !(after = after_policy(tour->query, cluster, table->copy.view))))
            continue;
        if (!give_paths(tour, table, after, take))
            return false;
    }
    return true;
}
