#include "collector/inspect/copy.h"

#include "collector/model/peer_lookup.h"

enum { COPYING_COST = 4, TABLE_COST = 8 };

void copy_begin(struct table_copy *copy, struct rib *rib)
{
    path_store_init(&copy->store, rib, family_class_of(copy->family));
}

static void release(struct rib *rib, uint32_t attributes)
{
    if (attributes)
        attribute_pool_release(&rib->attributes, attributes);
}

/* Only the first label is known of a live route, so that alone tells whether an NLRI differs. */
void copy_set(struct table_copy *copy, const struct nlri *nlri, struct cursor attributes)
{
    struct path_store *store = &copy->store;
    struct rib *rib = store->rib;
    uint32_t key =
        key_store_intern(store->keys, key_of(store->keys->class, nlri, &rib->key_scratch));
    uint32_t label = nlri->label_count ? nlri->labels[0] : 0;
    struct path old = {0}, path = {.id = nlri->path_id,
                                   .has_id = nlri->has_path_id,
                                   .digest = label,
                                   .label = label,
                                   .has_label = nlri->label_count != 0};

    if (attributes.length) {
        path.attributes = attribute_pool_intern(&rib->attributes, attributes);
        path_store_put(store, key, &path, SIZE_MAX, &old);
        release(rib, old.attributes);
    } else {
        path_store_remove(store, key, &path);
    }
    release(rib, path.attributes);
    key_store_release(store->keys, key);
}

void copies_list(const struct route_query *query, const struct router *router,
                 struct buffer *copies)
{
    LIST_EACH (struct peer, peer, &router->peers, in_router) {
        LIST_EACH (struct table, table, &peer->tables, link) {
            if (!query_takes_table(query, table))
                continue;
            struct table_copy copy = {.router = peer_reporter(peer)->emitter.router,
                                      .peer = peer->label.fields,
                                      .bgp_id = peer->bgp_id,
                                      .family = table->family,
                                      .view = table->view};
            buffer_put(copies, &copy, sizeof copy);
        }
    }
}

/* Several connections may have the peer, and only one of them has the table's routes. */
static const struct table *find_table(const struct table_copy *copy, const struct router *router)
{
    const struct table *found = NULL;

    for (struct peer *peer = NULL; (peer = peer_next_labelled(router, &copy->peer, peer));) {
        const struct table *table = table_find(peer, copy->family, copy->view);
        if (table && (table->store.path_count || (table->has_past && !found)))
            found = table;
    }
    return found;
}

/* A borrowed path has had no event, so history cannot tell since when it is there. */
static void copy_paths(struct table_copy *copy, struct routes routes, uint32_t key,
                       bool with_borrowed, size_t *budget)
{
    struct nlri nlri;
    struct path path;

    path_store_nlri(routes.store, key, &nlri);
    for (struct path_walk paths = path_store_paths(routes.store, key); path_next(&paths, &path);) {
        if (path.generation < routes.live_from || (path.borrowed && !with_borrowed))
            continue;
        path_to_nlri(path, &nlri);
        copy_set(copy, &nlri, attribute_pool_get(&routes.store->rib->attributes, path.attributes));
        budget_spend(budget, COPYING_COST);
    }
}

/* The order of arrival is the fastest, since routes that share attributes are neighbours in it. */
static uint32_t next_key(struct copying *copying, struct routes routes,
                         const struct route_criteria *criteria, size_t *budget)
{
    struct route_criteria wider = *criteria;

    if (!criteria->prefix.address.length && !criteria->has_rd && !criteria->has_route_type)
        return walk_next(&copying->walk, routes.store, &(struct scope){.whole_family = true},
                         budget);
    if (wider.match == MATCH_LONGEST)
        wider.match = MATCH_LESS_SPECIFIC;
    return table_search_next(&copying->search, routes, &wider, budget);
}

void copying_free(struct copying *copying)
{
    table_search_free(&copying->search);
    walk_free(&copying->walk);
}

bool copy_step(struct copying *copying, struct table_copy *copy, const struct router *router,
               const struct route_criteria *criteria, bool with_former, size_t *budget)
{
    const struct table *table = find_table(copy, router);

    budget_spend(budget, TABLE_COST);
    copy->found = table != NULL;
    if (table) {
        struct routes routes = {&table->store, with_former ? 0 : table->live_from};
        for (uint32_t key; (key = next_key(copying, routes, criteria, budget)) != NO_KEY;)
            copy_paths(copy, routes, key, !with_former, budget);
        if (!copying->search.done && !copying->walk.done)
            return false;
    }
    copying_free(copying);
    return true;
}
