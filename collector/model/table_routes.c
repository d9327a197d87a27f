/* What changes a table's routes, and the limits on them. */
#include <inttypes.h>

#include <xxhash.h>

#include "collector/model/table.h"
#include "collector/report/anomaly.h"

static void count(struct table *table, int live, int former)
{
    struct tally *tally = &peer_reporter(table->peer)->tally;

    table->peer->paths += (uint64_t)live;
    tally->paths += (uint64_t)live;
    table->former_paths += (uint32_t)former;
    tally->former_paths += (uint64_t)former;
}

/* The limit that allows no further live path, or LIMIT_PATHS_PER_PREFIX if only that one might. */
static enum limit nearest_limit(const struct table *table)
{
    const struct connection *connection = table_connection(table);
    const struct tracking_limits *limits = connection_limits(connection);

    if (table->peer->paths >= limits->paths_per_peer)
        return LIMIT_PATHS_PER_PEER;
    if (tally_total_paths() + connection->reporter.tally.paths >= limits->paths ||
        arena_nearly_full(&table->store.rib->arena))
        return LIMIT_PATHS;
    return LIMIT_PATHS_PER_PREFIX;
}

static void fire_path_limit(struct table *table, enum limit limit)
{
    struct connection *connection = table_connection(table);

    connection->path_limit = (struct alert){.source = connection_source(connection),
                                            .name = ALERT_PATH_LIMIT,
                                            .reason = limit_names[limit]};
    alert_fire(&connection->path_limit,
               "The limit %s was reached, so some of this router's routes are not kept.",
               limit_names[limit]);
}

static void refuse(struct table *table, enum limit limit)
{
    struct connection *connection = table_connection(table);

    if (table->session.truncated)
        connection->reporter.tally.limits[limit]++;
    else
        anomaly_limit(table_source(table), limit,
                      "this table is cut short and its windows are partial");
    table_set_truncated(table, true);
    table->session.lapses++;
    if (!connection->path_limit.number)
        fire_path_limit(table, limit);
}

/* Leaves the caller a reference to the attributes of the `old` path, if there was one. */
static enum put_result put(struct table *table, uint32_t key, struct path *path, struct path *old)
{
    enum limit limit = nearest_limit(table);
    /* Former paths must not keep out those that take their place under other identifiers. */
    size_t most = connection_limits(table_connection(table))->paths_per_prefix
                  << (table->former_paths > 0);

    path->generation = table->generation;
    enum put_result result = path_store_put(
        &table->store, key, path, limit == LIMIT_PATHS_PER_PREFIX ? most : NO_NEW_PATHS, old);
    if (result == PUT_ADDED)
        count(table, 1, 0);
    else if (result == PUT_REFUSED)
        refuse(table, limit);
    else if (!table_path_is_live(table, *old))
        count(table, 1, -1);
    return result;
}

static void tell_change(struct table *table, const struct change *change)
{
    LIST_EACH (struct listener, listener, &table->listeners, link)
        if (listener->on_change)
            listener->on_change(listener, change);
}

/* The caller holds the key, and gets a reference to the attributes. */
static struct change take_path(struct table *table, uint32_t key, const struct nlri *nlri,
                               struct path path)
{
    path_store_remove(&table->store, key, &path);

    bool live = table_path_is_live(table, path);
    count(table, -live, -!live);
    return (struct change){CHANGE_REMOVED, key, nlri, .before = path, .was_live = live};
}

static void remove_and_tell(struct table *table, uint32_t key, const struct nlri *nlri,
                            struct path path)
{
    struct change change = take_path(table, key, nlri, path);

    tell_change(table, &change);
    table_release(table, change.before.attributes);
}

/* A route event names the path that came or went by its own NLRI. The path that was there may have
 * had another identifier or label. */
static void note_prior_unless_told(const struct table *table, const struct change *change)
{
    const struct path *before = &change->before;

    if (before->attributes && !before->borrowed &&
        (before->has_id != change->nlri->has_path_id ||
         (before->has_label &&
          (!change->after.attributes || before->label != change->after.label))))
        table_note_prior(table, change->key, *before, ROUTE_WITHDRAW);
}

/* A route without a path identifier speaks for all paths of its prefix. */
static void remove_identified_paths(struct table *table, uint32_t key, const struct nlri *nlri)
{
    struct path path;

    for (struct path_walk paths = path_store_paths(&table->store, key); path_next(&paths, &path);)
        if (path.has_id) {
            table_note_prior(table, key, path, ROUTE_WITHDRAW);
            remove_and_tell(table, key, nlri, path);
        }
}

struct key table_key_of(struct table *table, const struct nlri *nlri)
{
    return key_of(table->class, nlri, &table->store.rib->key_scratch);
}

static bool holds_more_than_key(const struct table *table, const struct nlri *nlri)
{
    return nlri->label_count || table->class->write_key;
}

struct path table_path_of(const struct table *table, const struct nlri *nlri, uint32_t attributes)
{
    bool beyond_key = holds_more_than_key(table, nlri);

    return (struct path){
        .attributes = attributes,
        .id = nlri->path_id,
        .has_id = nlri->has_path_id,
        .digest = beyond_key ? (uint32_t)XXH3_64bits(nlri->wire.data, nlri->wire.length) : 0,
        .label = nlri->label_count ? nlri->labels[0] : 0,
        .has_label = nlri->label_count != 0};
}

/* A borrowed path never had an event, so to a consumer its announcement adds it. */
static enum route_change compare(struct path before, struct path after)
{
    if (!before.attributes || before.borrowed)
        return CHANGE_ADDED;
    return path_differs(before, after) || before.has_id != after.has_id ? CHANGE_CHANGED
                                                                        : CHANGE_REPEATED;
}

void table_announce(struct table *table, const struct nlri *nlri, uint32_t attributes,
                    struct change *change)
{
    uint32_t key = key_store_intern_route(table->store.keys, nlri, &table->store.rib->key_scratch);

    *change = (struct change){.key = key, .nlri = nlri, .after.attributes = attributes};
    if (nlri->has_path_id || holds_more_than_key(table, nlri))
        change->after = table_path_of(table, nlri, attributes);
    enum put_result result = put(table, key, &change->after, &change->before);
    change->what = compare(change->before, change->after);
    change->was_live = result == PUT_REPLACED && table_path_is_live(table, change->before);
    note_prior_unless_told(table, change);
    if (result != PUT_REFUSED)
        tell_change(table, change);
    if (change->before.has_id && !change->after.has_id)
        remove_identified_paths(table, key, nlri);
    key_store_release(table->store.keys, key);
}

/* A former path stays, since FRR sends an old session's withdrawals after the next Peer Up. */
void table_withdraw(struct table *table, const struct nlri *nlri, struct change *change)
{
    uint32_t key = key_store_find(table->store.keys, table_key_of(table, nlri));
    struct path path = {.id = nlri->path_id, .has_id = nlri->has_path_id};

    *change = (struct change){.what = CHANGE_NONE};
    if (!path_store_find(&table->store, key, &path) || !table_path_is_live(table, path))
        return;

    key_store_retain(table->store.keys, key);
    *change = take_path(table, key, nlri, path);
    note_prior_unless_told(table, change);
    tell_change(table, change);
    if (path.has_id && !nlri->has_path_id)
        remove_identified_paths(table, key, nlri);
    key_store_release(table->store.keys, key);
}

void table_release(struct table *table, uint32_t attributes)
{
    if (attributes)
        attribute_pool_release(&table->store.rib->attributes, attributes);
}

void table_describe_path(const struct table *table, uint32_t key, struct path path,
                         struct route_group *group, struct buffer *scratch)
{
    struct nlri nlri;

    path_store_nlri(&table->store, key, &nlri);
    path_to_nlri(path, &nlri);
    scratch->length = 0;
    nlri_put_withdrawal(table->class, &nlri, scratch);
    group->view = table->view;
    group->family = table->family;
    group->add_path = path.has_id;
    group->count = 1;
    group->nlri = cursor_of(scratch->data, scratch->length);
}

void table_note_prior(const struct table *table, uint32_t key, struct path path,
                      enum route_action action)
{
    struct emitter *emitter = &peer_reporter(table->peer)->emitter;
    struct rib *rib = table->store.rib;
    uint8_t label[4];
    struct route_group group = {.action = action,
                                .attributes = attribute_pool_get(&rib->attributes, path.attributes),
                                .extra = cursor_of(label, path.has_label ? sizeof label : 0)};

    if (!emitter_is_wanted(emitter, EVENT_PRIOR_ROUTES))
        return;
    store_u32(label, path.label);
    table_describe_path(table, key, path, &group, &rib->key_scratch);
    emitter_routes(emitter, EVENT_PRIOR_ROUTES, &table->peer->label.fields, &group);
}

void table_conclude_gone(struct table *table, uint32_t key, struct path path,
                         enum route_action action, uint64_t window)
{
    struct rib *rib = table->store.rib;
    struct route_group group = {.action = action,
                                .change = CHANGE_REMOVED,
                                .window = window,
                                .attributes =
                                    attribute_pool_get(&rib->attributes, path.attributes)};
    struct nlri nlri;

    if (path.has_label)
        table_note_prior(table, key, path, ROUTE_WITHDRAW);
    table_describe_path(table, key, path, &group, &rib->key_scratch);
    report_routes(table_source(table), EVENT_ROUTE, &group);
    if (action == ROUTE_FORGET) {
        table_drop(table, key, path);
        return;
    }
    key_store_retain(table->store.keys, key); /* the NLRI may borrow from it */
    path_store_nlri(&table->store, key, &nlri);
    path_to_nlri(path, &nlri);
    remove_and_tell(table, key, &nlri, path);
    key_store_release(table->store.keys, key);
}

void table_drop(struct table *table, uint32_t key, struct path path)
{
    table_release(table, take_path(table, key, NULL, path).before.attributes);
}

void table_put_quietly(struct table *table, uint32_t key, struct path path)
{
    struct path old = {0};

    put(table, key, &path, &old);
    table_release(table, old.attributes);
}

void table_tag(struct table *table, uint32_t key, struct path path)
{
    struct path old;

    path.generation = table->generation | 1;
    if (path_store_put(&table->store, key, &path, NO_NEW_PATHS, &old) == PUT_REPLACED)
        table_release(table, old.attributes);
}

bool table_has_live(const struct table *table, uint32_t key)
{
    struct path path;

    for (struct path_walk paths = path_store_paths(&table->store, key); path_next(&paths, &path);)
        if (table_path_is_live(table, path))
            return true;
    return false;
}
