#include "collector/store/snapshot.h"

#include "collector/model/peer_lookup.h"
#include "collector/model/table.h"
#include "collector/store/format.h"

struct table_name_in_full {
    struct event_peer peer;
    struct family family;
    enum view view;
};

/* Paths in a row that share an entry. */
struct run {
    struct snapshot *snapshot;
    const struct table *table;
    struct path first;
    uint32_t count;
    struct buffer nlri;
};

uint64_t snapshot_entries(const struct router *router)
{
    uint64_t entries = 2 + 2 * router->peers.count + router->table_count;

    LIST_EACH (struct peer, peer, &router->peers, in_router)
        LIST_EACH (struct table, table, &peer->tables, link)
            entries += table->store.path_count;
    return entries;
}

/* The running time when something ended, from when it is due to be forgotten. */
static int64_t ended_at(const struct snapshot *snapshot, const struct routers *routers, int64_t due)
{
    return snapshot->running_us - (routers->now + routers->options->memory.forget_after_us - due);
}

static void write_router(struct snapshot *snapshot, const struct router *router)
{
    const struct connection *last = LINK_OWNER(router->connections.last, struct connection, link);
    const struct event_router *identity = &router->reporter.emitter.router;

    if (last) {
        journal_router_up(&snapshot->journal, &last->reporter.emitter.router, last->since_us,
                          last->description);
        return;
    }
    struct saved_time gone = {router->gone_us,
                              ended_at(snapshot, router->routers, router->forget_at)};
    journal_router_up(&snapshot->journal, identity, router->connected_us, router->description);
    journal_router_down(&snapshot->journal, identity, gone, router->last_message_us,
                        router->gone_reason);
}

static void write_peer(struct snapshot *snapshot, const struct peer *peer)
{
    const struct event_peer *fields = &peer->label.fields;
    struct note note = peer_note(peer);

    journal_note(&snapshot->journal, fields, &note);
    if (!peer_is_up(peer))
        journal_peer_end(
            &snapshot->journal, fields,
            (struct saved_time){peer->since_us,
                                ended_at(snapshot, peer->router->routers, peer->forget.due)});
    LIST_EACH (struct table, table, &peer->tables, link) {
        struct table_name_in_full name = {*fields, table->family, table->view};
        if (table->state != TABLE_LIVE && !table->store.path_count)
            continue;
        note = table_note(table);
        journal_note(&snapshot->journal, fields, &note);
        buffer_put(&snapshot->tables, &name, sizeof name);
    }
}

static bool has_digests(const struct table *table)
{
    return table->class->has_labels || table->class->write_key;
}

static void end_run(struct run *run)
{
    const struct table *table = run->table;

    if (!run->count)
        return;
    struct route_group group = {
        .action = ROUTE_ANNOUNCE,
        .view = table->view,
        .family = table->family,
        .add_path = run->first.has_id,
        .count = run->count,
        .attributes = attribute_pool_get(&table->store.rib->attributes, run->first.attributes),
        .nlri = cursor_of(run->nlri.data, run->nlri.length)};
    journal_routes(&run->snapshot->journal, run->snapshot->cache, &table->peer->label.fields,
                   &group, has_digests(table));
    run->nlri.length = run->count = 0;
}

static void add_to_run(struct run *run, uint32_t key, struct path path)
{
    struct nlri nlri;

    if (path.attributes != run->first.attributes || path.has_id != run->first.has_id)
        end_run(run);
    if (!run->count++)
        run->first = path;
    path_store_nlri(&run->table->store, key, &nlri);
    path_to_nlri(path, &nlri);
    nlri_put_withdrawal(run->table->class, &nlri, &run->nlri);
    if (!has_digests(run->table))
        return;
    buffer_put_u32(&run->nlri, path.digest);
    buffer_put_u32(&run->nlri, path.has_label ? HAS_LABEL + path.label : 0);
}

/* True once it has come to the table's end. A borrowed path never had an event. */
static bool write_paths(struct snapshot *snapshot, const struct table *table, size_t *budget)
{
    struct run run = {.snapshot = snapshot, .table = table};
    uint32_t key = path_store_next_key(&table->store, snapshot->next_key);
    struct path path;

    for (; key != NO_KEY && *budget; key = path_store_next_key(&table->store, key + 1))
        for (struct path_walk paths = path_store_paths(&table->store, key);
             path_next(&paths, &path); budget_spend(budget, 1))
            if (!path.borrowed)
                add_to_run(&run, key, path);
    end_run(&run);
    buffer_free(&run.nlri);
    snapshot->next_key = key;
    return key == NO_KEY;
}

/* Each connection has its own record of a peer, and only one of them has the table's paths. */
static const struct table *find_table(const struct router *router,
                                      const struct table_name_in_full *name)
{
    for (struct peer *peer = NULL; (peer = peer_next_labelled(router, &name->peer, peer));) {
        const struct table *table = table_find(peer, name->family, name->view);
        if (table && table->store.path_count)
            return table;
    }
    return NULL;
}

void snapshot_step(struct snapshot *snapshot, struct router *router)
{
    struct buffer *tables = &snapshot->tables;

    if (!snapshot->begun) {
        write_router(snapshot, router);
        LIST_EACH (struct peer, peer, &router->peers, in_router)
            write_peer(snapshot, peer);
        snapshot->begun = true;
    }
    for (size_t budget = TURN_BUDGET; tables->length; budget_spend(&budget, 1)) {
        const struct table_name_in_full *last =
            (const struct table_name_in_full *)(tables->data + tables->length) - 1;
        const struct table *table = find_table(router, last);
        if (table && !write_paths(snapshot, table, &budget))
            return;
        tables->length -= sizeof *last;
        snapshot->next_key = 0;
    }
    LIST_EACH (struct connection, connection, &router->connections, link)
        reporter_flush(&connection->reporter);
    snapshot->done = true;
}
