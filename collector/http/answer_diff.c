/* /api/v1/diff: the routes that differ between two times. A table that was out of sight at either
 * time is left out, since calling all its routes added or removed would be a false report. */
#include "collector/http/csv_columns.h"
#include "collector/http/past_page.h"
#include "collector/http/paths.h"
#include "collector/http/route_parameters.h"
#include "sinks/event/route_json.h"
#include "support/json.h"

struct diff {
    struct past_page page;
    int64_t from_us, to_us;
    struct buffer unseen; /* the identifiers of routers that were not connected at either time */
};

/* One table at both times. Each store is NULL where it had no routes. */
struct sides {
    const struct past_table *named;
    const struct path_store *before, *after;
};

static struct cursor set_of(const struct path_store *store, struct path path)
{
    return path.attributes ? attribute_pool_get(&store->rib->attributes, path.attributes)
                           : (struct cursor){0};
}

static void list_difference(struct diff *diff, const struct sides *sides, uint32_t key,
                            struct path before, struct path after)
{
    const struct attribute_filter *filter = &diff->page.tour.query->routes.attributes;
    const struct parameters *parameters = &diff->page.tour.request->parameters;
    const struct path_store *store = sides->after ? sides->after : sides->before;
    const char *change = !before.attributes ? "added" : !after.attributes ? "removed" : "changed";

    if ((parameters->of[BY_CHANGE].given && !parameter_is(parameters, BY_CHANGE, change)) ||
        past_page_is_full(&diff->page) ||
        !(attribute_filter_takes(filter, set_of(store, before)) ||
          attribute_filter_takes(filter, set_of(store, after))))
        return;

    struct buffer *out = past_page_open_item(&diff->page, sides->named);
    if (!out)
        return;
    struct path shown = after.attributes ? after : before;
    shown.attributes = after.attributes;
    json_text(out, "change", change);
    json_path(out, &diff->page.tour.query->routes, store, key, shown);
    json_attribute_set(out, "previous", set_of(store, before));
    buffer_put_text(out, "}\n");
}

/* Of two paths, one may have gained or lost its identifier. Only the first can be that one. */
static struct path counterpart(const struct path_store *own, const struct path_store *other,
                               uint32_t key, struct path path)
{
    struct path found = path;

    if (!other || !path_store_find(other, key, &found))
        return (struct path){0};

    struct path back = found;
    return path_store_find(own, key, &back) && back.id == path.id ? found : (struct path){0};
}

static void compare_key(struct diff *diff, const struct sides *sides, uint32_t key)
{
    struct path path;

    if (sides->before)
        for (struct path_walk paths = path_store_paths(sides->before, key);
             path_next(&paths, &path);) {
            struct path after = counterpart(sides->before, sides->after, key, path);
            if (!after.attributes || path_differs(path, after))
                list_difference(diff, sides, key, path, after);
        }
    if (sides->after)
        for (struct path_walk paths = path_store_paths(sides->after, key);
             path_next(&paths, &path);)
            if (!counterpart(sides->after, sides->before, key, path).attributes)
                list_difference(diff, sides, key, (struct path){0}, path);
}

struct side {
    const struct path_store *store;
    struct table_search search;
    uint32_t key;
};

static void advance(struct side *side, const struct route_criteria *criteria)
{
    size_t budget = SIZE_MAX;

    side->key = side->store
                    ? table_search_next(&side->search, (struct routes){.store = side->store},
                                        criteria, &budget)
                    : NO_KEY;
}

/* A key of the earlier table goes first where both have one, which keeps them in order. */
static bool goes_first(const struct side *before, const struct side *after)
{
    if (before->key == NO_KEY || after->key == NO_KEY)
        return after->key == NO_KEY;
    return key_compare(key_store_get(before->store->keys, before->key),
                       key_store_get(after->store->keys, after->key)) <= 0;
}

static void compare_tables(struct diff *diff, const struct sides *sides)
{
    const struct route_criteria *criteria = &diff->page.tour.query->routes;
    struct side before = {.store = sides->before}, after = {.store = sides->after};

    advance(&before, criteria);
    advance(&after, criteria);
    while ((before.key != NO_KEY || after.key != NO_KEY) && !past_page_is_full(&diff->page)) {
        struct side *side = goes_first(&before, &after) ? &before : &after;
        if (side == &before || !sides->before || !path_store_has(sides->before, side->key))
            compare_key(diff, sides, side->key);
        advance(side, criteria);
    }
    table_search_free(&before.search);
    table_search_free(&after.search);
}

static bool compare_cluster(struct table_tour *tour, struct table_cluster cluster)
{
    struct diff *diff = OWNER(tour, struct diff, page.tour);
    struct sides sides = {.named = cluster.at};

    for (const struct past_table *table = cluster.at; table < cluster.at + cluster.count; table++) {
        if (table->state == PAST_UNKNOWN)
            return true;
        if (table->state != PAST_LIVE)
            continue;
        *(table->moment_us == diff->to_us ? &sides.after : &sides.before) = &table->copy.store;
        sides.named = table;
    }
    compare_tables(diff, &sides);
    return !past_page_is_full(&diff->page);
}

static bool was_unseen(const struct diff *diff, uint64_t router)
{
    for (size_t at = 0; at < diff->unseen.length; at += sizeof router)
        if (memcmp(diff->unseen.data + at, &router, sizeof router) == 0)
            return true;
    return false;
}

/* `later` is NULL unless history has the same table at both times. */
static void plan(struct diff *diff, struct past_table *table, struct past_table *later)
{
    struct request *request = diff->page.tour.request;
    struct past_table *lost = table->state == PAST_UNKNOWN ? table : later;
    bool any_live = table->state == PAST_LIVE || (later && later->state == PAST_LIVE);
    bool is_lost = lost && lost->state == PAST_UNKNOWN;
    bool router_unseen = was_unseen(diff, table->copy.router.id);

    if (is_lost && any_live && !router_unseen)
        past_table_caveat(request, lost, "not_reported",
                          "had not been sent again since the router's connection ended");
    if (is_lost || router_unseen) {
        table->state = PAST_UNKNOWN;
        (later ? later : table)->state = PAST_UNKNOWN;
        return;
    }
    past_table_check(request, table);
    if (!later)
        return;
    past_table_check(request, later);
    table->only_changes = later->only_changes =
        table->id == later->id && table->state == PAST_LIVE && later->state == PAST_LIVE;
}

static void list_tables(struct diff *diff)
{
    struct table_tour *tour = &diff->page.tour;

    past_routers_check(tour->request, diff->from_us, &diff->unseen);
    past_routers_check(tour->request, diff->to_us, &diff->unseen);
    past_tables_list(tour->request, tour->query, diff->from_us, &tour->tables);
    past_tables_list(tour->request, tour->query, diff->to_us, &tour->tables);
    table_tour_sort(tour);

    struct past_table *tables = (struct past_table *)tour->tables.data;
    for (size_t i = 0, count = tour->tables.length / sizeof *tables; i < count; i++) {
        bool paired = i + 1 < count && tables[i].identity == tables[i + 1].identity;
        plan(diff, &tables[i], paired ? &tables[i + 1] : NULL);
        i += paired;
    }
}

void answer_diff(struct request *request)
{
    const struct parameter_value *of = request->parameters.of;
    struct buffer caveats = {0};
    struct route_query query;
    struct diff diff = {.page.tour = {request, &query, .visit = compare_cluster},
                        .from_us = of[FROM_TIME].number ? (int64_t)of[FROM_TIME].number : 1,
                        .to_us =
                            of[TO_TIME].given ? (int64_t)of[TO_TIME].number : clock_now().wall_us};

    if (!route_query_read(request, &query))
        return;
    if (!of[FROM_TIME].given || diff.from_us > diff.to_us) {
        request_fail(request, MHD_HTTP_BAD_REQUEST, "parameter 'from' is %s",
                     !of[FROM_TIME].given ? "required"
                     : of[TO_TIME].given  ? "later than 'to'"
                                          : "in the future");
        return;
    }
    /* The longest match may be another prefix at each time. */
    if (query.routes.match == MATCH_LONGEST)
        query.routes.match = MATCH_LESS_SPECIFIC;
    request->caveats = &caveats;
    if (past_begin(request, TO_TIME, diff.from_us, diff.to_us) && diff.from_us < diff.to_us)
        list_tables(&diff);
    table_tour_run(&diff.page.tour);
    past_page_answer(&diff.page, diff.from_us, diff_columns);
    request->caveats = NULL;
    buffer_free(&caveats);
    buffer_free(&diff.unseen);
}
