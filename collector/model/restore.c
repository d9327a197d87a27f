#include "collector/model/restore.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/forgetting.h"
#include "collector/model/former.h"
#include "collector/model/peer_lookup.h"
#include "support/memory.h"

struct peer *restore_peer(struct router *router, const struct event_peer *fields)
{
    struct peer *peer = peer_next_labelled(router, fields, NULL);

    if (!peer)
        peer = peer_add_lost(router, fields);
    peer->label.fields.asn = fields->asn;
    return peer;
}

struct table *restore_table(struct peer *peer, struct family family, enum view view)
{
    struct table *table = table_find(peer, family, view);

    if (table || !family_class_of(family)->name || view >= VIEW_COUNT)
        return table;
    table = table_add(peer, family, view);
    table->live_from = table_mark(table);
    table->has_past = true;
    return table;
}

void restore_note(struct peer *peer, const struct note *note)
{
    struct table *table = note->has_table ? restore_table(peer, note->family, note->view) : NULL;

    peer->label.number = note->peer_number;
    peer->label.type = note->peer_type;
    peer->bgp_id = note->bgp_id;
    peer->router->tapped = note->tapped;
    if (!table)
        return;
    table->former_was_whole = note->whole;
    table->marked_on_connect = note->marked_on_connect;
}

/* Until the timer is set, its `due` holds the age. */
void restore_peer_end(struct peer *peer, struct ending ending)
{
    peer->since_us = ending.wall_us;
    peer->forget.due = ending.age_us;
}

static void drop_paths(struct table *table, uint32_t key, bool only_identified)
{
    struct path path;

    for (struct path_walk paths = path_store_paths(&table->store, key); path_next(&paths, &path);)
        if (path.has_id || !only_identified)
            table_drop(table, key, path);
}

/* Events tell of routes that a limit kept out of the table, so the limits apply here too. */
static size_t room_for_paths(const struct table *table)
{
    const struct tracking_limits *limits = &table->peer->router->routers->options->limits;

    return arena_nearly_full(&table->store.rib->arena) ? NO_NEW_PATHS
                                                       : 2 * limits->paths_per_prefix;
}

void restore_path(struct table *table, const struct nlri *nlri, struct path path)
{
    struct path_store *store = &table->store;
    uint32_t key = key_store_intern_route(store->keys, nlri, &store->rib->key_scratch);
    struct path old = {0};

    if (path_store_put(store, key, &path, room_for_paths(table), &old) == PUT_ADDED) {
        table->former_paths++;
        peer_reporter(table->peer)->tally.former_paths++;
    }
    table_release(table, old.attributes);
    if (old.has_id && !path.has_id)
        drop_paths(table, key, true);
    key_store_release(store->keys, key);
}

void restore_removal(struct table *table, const struct nlri *nlri)
{
    uint32_t key = key_store_find(table->store.keys, table_key_of(table, nlri));
    struct path path = {.id = nlri->path_id, .has_id = nlri->has_path_id};

    if (!nlri->has_path_id)
        drop_paths(table, key, false);
    else if (path_store_find(&table->store, key, &path))
        table_drop(table, key, path);
}

bool restore_emptying(struct table *table, uint32_t *key, size_t *budget)
{
    for (; table->former_paths && *budget; budget_spend(budget, 1)) {
        *key = path_store_next_key(&table->store, *key);
        drop_paths(table, *key, false);
    }
    return !table->former_paths;
}

static int by_number(const void *left, const void *right)
{
    const struct peer *a = *(struct peer *const *)left, *b = *(struct peer *const *)right;

    return (a->label.number > b->label.number) - (a->label.number < b->label.number);
}

/* They keep the numbers that their events bore, and the list is in that order. */
static void sort_peers(struct router *router)
{
    struct peer **peers = (struct peer **)must_calloc(router->peers.count + 1, sizeof(void *));
    size_t count = 0;

    LIST_EACH (struct peer, peer, &router->peers, in_router)
        peers[count++] = peer;
    qsort((void *)peers, count, sizeof(void *), by_number);
    router->peers = (struct list){0};
    router->peers_numbered = 0;
    for (size_t i = 0; i < count; i++) {
        router->peers_numbered = MAX(router->peers_numbered + 1, peers[i]->label.number);
        peers[i]->label.number = router->peers_numbered;
        list_append(&router->peers, &peers[i]->in_router);
    }
    free((void *)peers);
}

static void bring_forward(struct routers *routers, struct timer *timer, int64_t age_us)
{
    timer_set(&routers->timers, timer, timer->due - age_us);
}

static void finish_table(struct table *table, int64_t age_us, bool trusted)
{
    if (!table->former_paths) {
        table_free(table);
    } else if (!trusted) {
        former_forget(table, "unsaved");
    } else {
        former_keep_longer(table);
        if (!table->sweeps)
            bring_forward(table->peer->router->routers, &table->forget, age_us);
    }
}

static void finish_peer(struct peer *peer, bool trusted)
{
    int64_t age_us = peer->forget.due;

    peer_apply_policy(peer);
    LIST_EACH (struct table, table, &peer->tables, link)
        finish_table(table, age_us, trusted);
    peer_forget_later(peer);
    bring_forward(peer->router->routers, &peer->forget, age_us);
}

void restore_finish(struct router *router, struct ending gone, bool trusted)
{
    sort_peers(router);
    LIST_EACH (struct peer, peer, &router->peers, in_router) {
        if (!peer->since_us)
            restore_peer_end(peer, gone);
        finish_peer(peer, trusted);
    }
    while (router->lost_peers.count > router->routers->options->limits.peers_per_router)
        peer_forget(LINK_OWNER(router->lost_peers.first, struct peer, in_connection), "limit");
    router->fresh = !trusted;
    router->gone_us = gone.wall_us;
    if (router->connections.count)
        return;
    router_forget_later(router);
    router->forget_at -= gone.age_us;
}
