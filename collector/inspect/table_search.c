/* A router's tables share one sorted store of keys, and most searches go through a run of that. For
 * a table with few of those keys, a run would mostly meet other peers' keys, so its own are
 * scanned.
 *
 * A less specific match in a run is the exact match of each length in turn, from the longest. */
#include "collector/inspect/table_search.h"

#include <stdlib.h>

#include "collector/model/router.h"

/* Sorting more would keep the router waiting. They then come in the order of their arrival. */
enum { MOST_SORTED_KEYS = 16384 };
enum { SMALL_SHARE_DIVISOR = 4, EXAMINING_COST = 2 };

static bool wants_covering(const struct route_criteria *criteria)
{
    return criteria->prefix.address.length &&
           (criteria->match == MATCH_LONGEST || criteria->match == MATCH_LESS_SPECIFIC);
}

bool criteria_suit(const struct route_criteria *criteria, const struct family_class *class)
{
    uint8_t octets = criteria->prefix.address.length;

    return (!octets || !class->address_octets || octets == class->address_octets) &&
           (!criteria->has_rd || class->has_rd) &&
           (!criteria->has_validity || family_has_validity(class->family)) &&
           (!criteria->has_route_type || class->route_type_octets);
}

bool criteria_take_all(const struct route_criteria *criteria)
{
    return !criteria->prefix.address.length && !criteria->has_rd && !criteria->has_route_type &&
           !criteria->has_validity && attribute_filter_is_empty(&criteria->attributes);
}

static bool takes_prefix(const struct route_criteria *criteria, const struct prefix *prefix)
{
    if (!criteria->prefix.address.length)
        return true;
    if (wants_covering(criteria))
        return prefix_covers(prefix, &criteria->prefix);
    return prefix_covers(&criteria->prefix, prefix) &&
           (criteria->match == MATCH_MORE_SPECIFIC || prefix->bits == criteria->prefix.bits);
}

bool criteria_take_nlri(const struct route_criteria *criteria, const struct nlri *nlri)
{
    return (!criteria->has_rd || (nlri->has_rd && nlri->rd == criteria->rd)) &&
           (!criteria->has_route_type ||
            (nlri->has_route_type && nlri->route_type == criteria->route_type)) &&
           takes_prefix(criteria, &nlri->prefix);
}

void table_search_free(struct table_search *search)
{
    walk_free(&search->walk);
    buffer_free(&search->found);
    buffer_free(&search->matched_rds);
    *search = (struct table_search){0};
}

static bool has_path(struct routes routes, uint32_t key)
{
    struct path path;

    for (struct path_walk paths = path_store_paths(routes.store, key); path_next(&paths, &path);)
        if (path.generation >= routes.live_from)
            return true;
    return false;
}

/* Notes that an RD has its longest match. False if it had one of another length. */
static bool claim_rd(struct table_search *search, const struct nlri *nlri)
{
    struct claim {
        uint64_t rd, bits;
    } *claims = (struct claim *)search->matched_rds.data;
    size_t low = 0, count = search->matched_rds.length / sizeof *claims;

    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (claims[middle].rd == nlri->rd)
            return claims[middle].bits == nlri->prefix.bits;
        if (claims[middle].rd < nlri->rd)
            low = middle + 1;
        else
            high = middle;
    }
    buffer_reserve(&search->matched_rds, sizeof *claims);
    claims = (struct claim *)search->matched_rds.data;
    memmove(claims + low + 1, claims + low, (count - low) * sizeof *claims);
    claims[low] = (struct claim){nlri->rd, nlri->prefix.bits};
    search->matched_rds.length += sizeof *claims;
    return true;
}

static bool is_answer(struct table_search *search, struct routes routes,
                      const struct route_criteria *criteria, uint32_t key)
{
    struct nlri nlri;

    if (!has_path(routes, key))
        return false;
    path_store_nlri(routes.store, key, &nlri);
    return criteria_take_nlri(criteria, &nlri) &&
           (!wants_covering(criteria) || criteria->match != MATCH_LONGEST ||
            claim_rd(search, &nlri));
}

/* A run is short wherever the keys' order leads straight to the answer. */
static bool is_better_scanned(const struct path_store *store, const struct route_criteria *criteria)
{
    const struct family_class *class = store->keys->class;
    bool has_prefix = criteria->prefix.address.length;
    bool is_narrow = class->has_rd ? criteria->has_rd : has_prefix && !class->write_key;

    if (class->write_key && wants_covering(criteria))
        return true;
    if (!is_narrow || (criteria->match == MATCH_MORE_SPECIFIC && !class->has_rd))
        return store->path_count < store->keys->records.count / SMALL_SHARE_DIVISOR &&
               (!is_narrow || store->path_count < MOST_SORTED_KEYS / 8);
    return false;
}

struct found_key {
    uint32_t key;
    uint8_t shortness; /* so that the longest prefix comes first, where that matters */
};

static int compare_found(const void *left, const void *right, void *keys)
{
    const struct found_key *a = left, *b = right;

    if (a->shortness != b->shortness || !keys)
        return a->shortness != b->shortness ? a->shortness - b->shortness
                                            : (a->key > b->key) - (a->key < b->key);
    return key_compare(key_store_get(keys, a->key), key_store_get(keys, b->key));
}

/* A key that has left the table since it was found may be no key any more. */
static void sort_found(struct table_search *search, struct routes routes, bool by_length)
{
    struct found_key *found = (struct found_key *)search->found.data;
    size_t count = search->found.length / sizeof *found, kept = 0;

    search->sorted = true;
    if (count > MOST_SORTED_KEYS && by_length)
        qsort_r(found, count, sizeof *found, compare_found, NULL);
    if (count > MOST_SORTED_KEYS || !count)
        return;
    for (size_t i = 0; i < count; i++)
        if (path_store_has(routes.store, found[i].key))
            found[kept++] = found[i];
    search->found.length = kept * sizeof *found;
    qsort_r(found, kept, sizeof *found, compare_found, routes.store->keys);
}

static void scan(struct table_search *search, struct routes routes,
                 const struct route_criteria *criteria, size_t *budget)
{
    static const struct scope everything = {.whole_family = true};
    struct nlri nlri;

    for (uint32_t key;
         (key = walk_next(&search->walk, routes.store, &everything, budget)) != NO_KEY;) {
        path_store_nlri(routes.store, key, &nlri);
        struct found_key found = {key, wants_covering(criteria) ? ~nlri.prefix.bits : 0};
        if (criteria_take_nlri(criteria, &nlri))
            buffer_put(&search->found, &found, sizeof found);
    }
    if (!search->walk.done)
        return;
    sort_found(search, routes, wants_covering(criteria));
    budget_spend(budget, search->found.length);
}

static uint32_t next_scanned(struct table_search *search, struct routes routes,
                             const struct route_criteria *criteria, size_t *budget)
{
    if (!search->sorted) {
        scan(search, routes, criteria, budget);
        return NO_KEY;
    }
    search->done = search->next_found == search->found.length / sizeof(struct found_key);
    return search->done ? NO_KEY
                        : ((const struct found_key *)search->found.data)[search->next_found++].key;
}

static uint32_t next_in_run(struct table_search *search, struct routes routes,
                            const struct route_criteria *criteria, size_t *budget)
{
    struct term term = {
        .rd = criteria->has_rd ? criteria->rd : 0,
        .rd_bits = criteria->has_rd ? 64 : 0,
        .has_route_type = criteria->has_route_type,
        .route_type = criteria->route_type,
        .prefix = prefix_of(&criteria->prefix.address, criteria->prefix.bits - search->shortened),
        .exact = criteria->prefix.address.length && criteria->match != MATCH_MORE_SPECIFIC};

    search->walk.started = true; /* and so never by number */
    uint32_t key = walk_next(&search->walk, routes.store, &(struct scope){false, &term, 1}, budget);
    if (!search->walk.done)
        return key;
    search->done = !wants_covering(criteria) || !term.prefix.bits ||
                   (search->matched_rds.length && !routes.store->keys->class->has_rd);
    walk_free(&search->walk);
    search->shortened++;
    return NO_KEY;
}

uint32_t table_search_next(struct table_search *search, struct routes routes,
                           const struct route_criteria *criteria, size_t *budget)
{
    if (!search->begun) {
        search->begun = true;
        search->scans = is_better_scanned(routes.store, criteria);
    }
    while (*budget && !search->done) {
        uint32_t key = search->scans ? next_scanned(search, routes, criteria, budget)
                                     : next_in_run(search, routes, criteria, budget);
        budget_spend(budget, EXAMINING_COST);
        if (key != NO_KEY && is_answer(search, routes, criteria, key))
            return key;
    }
    return NO_KEY;
}

bool routes_take_path(struct routes routes, const struct route_criteria *criteria, uint32_t key,
                      struct path path)
{
    struct nlri nlri;

    if (path.generation < routes.live_from)
        return false;
    if (attribute_filter_is_empty(&criteria->attributes) && !criteria->has_validity)
        return true;

    struct cursor set = attribute_pool_get(&routes.store->rib->attributes, path.attributes);
    if (!attribute_filter_takes(&criteria->attributes, set))
        return false;
    path_store_nlri(routes.store, key, &nlri);
    return !criteria->has_validity ||
           roas_validate_route(criteria->roas, &nlri.prefix, set) == criteria->validity;
}

/* A router may number its paths afresh after policy. Then only a whole prefix can be judged. */
bool policy_rejects(struct routes before, struct routes after, uint32_t key, struct path path)
{
    struct path accepted;

    for (struct path_walk paths = path_store_paths(after.store, key);
         path_next(&paths, &accepted);) {
        struct path received = accepted;
        if (accepted.generation >= after.live_from &&
            (!accepted.has_id || !path.has_id || accepted.id == path.id ||
             !path_store_find(before.store, key, &received)))
            return false;
    }
    return true;
}
