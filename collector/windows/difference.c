#include "collector/windows/difference.h"

#include <stdlib.h>

#include <xxhash.h>

#include "collector/roas/current.h"
#include "support/memory.h"

enum { REPORTING_COST = 4 };

struct difference {
    struct table *table;
    const struct change_log *log;
    uint64_t position;
    const struct scope *scope;
    struct effect_report sums;
    bool in_doubt;
    struct roas *roas; /* NULL where validity is unknown */

    uint64_t *seen; /* an open-addressed set of routes, in which 0 is a free place */
    size_t seen_mask;
    struct buffer others; /* pointers to the same table of each other peer in the VRF */
    struct buffer nlri;
    struct walk walk;
};

static void gather_others(struct difference *difference)
{
    const struct table *table = difference->table;

    LIST_EACH (struct peer, peer, &table->peer->router->peers, in_router) {
        struct table *other = peer->label.fields.rd == table->peer->label.fields.rd
                                  ? table_find(peer, table->family, table->view)
                                  : NULL;
        if (other && other != table && other->store.path_count)
            buffer_put(&difference->others, (const void *)&other, sizeof(void *));
    }
}

struct difference *difference_begin(struct table *table, const struct log_reader *reader,
                                    const struct scope *scope, uint64_t window)
{
    struct difference *difference = must_calloc(1, sizeof *difference);
    uint64_t entries = change_log_end(reader->log) - reader->from;
    size_t places = 4;

    while (places <= 2 * entries) /* each entry can add its route and its prefix */
        places *= 2;
    *difference = (struct difference){
        .table = table,
        .log = reader->log,
        .position = reader->from,
        .scope = scope,
        .sums = {.source = table_source(table), .window = window, .view = table->view},
        .roas = family_has_validity(table->family) ? roas_current() : NULL,
        .seen = must_calloc(places, sizeof(uint64_t)),
        .seen_mask = places - 1};
    if (entries)
        gather_others(difference);
    return difference;
}

static bool is_first_sight(struct difference *difference, uint64_t value)
{
    size_t place =
        XXH3_64bits_withSeed(&value, sizeof value, difference->table->peer->router->seed);

    for (;; place++) {
        uint64_t *slot = &difference->seen[place & difference->seen_mask];
        if (*slot == value)
            return false;
        if (!*slot) {
            *slot = value;
            return true;
        }
    }
}

static uint64_t route_name(uint32_t key, uint32_t path_id)
{
    return (uint64_t)(key + 1) << 32 | path_id;
}

static uint64_t prefix_name(uint32_t key)
{
    return route_name(key, 0) | UINT64_C(1) << 63;
}

/* A peer that is up may yet bring its former routes back, and so may one that a young connection
 * has not named yet. */
static bool awaits_dump(const struct table *other, const struct table *table)
{
    const struct connection *connection = table_connection(table);

    return peer_is_up(other->peer) ||
           (other->peer->state == STATE_LOST &&
            connection->now - connection->began_at < table->peer->policy.stall_after_us);
}

static bool is_unreachable(struct difference *difference, uint32_t key, size_t *budget)
{
    const struct table *const *others = (const struct table *const *)difference->others.data;
    size_t count = difference->others.length / sizeof(void *);
    bool awaited = false;

    if (path_store_has(&difference->table->store, key) ||
        !is_first_sight(difference, prefix_name(key)))
        return false;
    for (size_t i = 0; i < count; i++) {
        budget_spend(budget, 1);
        if (table_has_live(others[i], key))
            return false;
        awaited |=
            path_store_has(&others[i]->store, key) && awaits_dump(others[i], difference->table);
    }
    difference->in_doubt |= awaited;
    return !awaited;
}

static bool is_in_scope(const struct difference *difference, uint32_t key)
{
    const struct scope *scope = difference->scope;
    struct nlri nlri;

    if (scope->whole_family)
        return true;
    path_store_nlri(&difference->table->store, key, &nlri);
    for (size_t i = 0; i < scope->term_count; i++)
        if (term_matches(&scope->terms[i], &nlri))
            return true;
    return false;
}

static struct cursor attributes_of(const struct table *table, struct path path)
{
    return path.attributes ? attribute_pool_get(&table->store.rib->attributes, path.attributes)
                           : (struct cursor){0};
}

static bool is_invalid(const struct difference *difference, uint32_t key, struct cursor set)
{
    struct nlri nlri;

    if (!difference->roas)
        return false;
    path_store_nlri(&difference->table->store, key, &nlri);
    return roas_validate_route(difference->roas, &nlri.prefix, set) == VALIDITY_INVALID;
}

static void compare(struct difference *difference, const struct logged_change *entry,
                    size_t *budget)
{
    const struct table *table = difference->table;
    struct effect_report *sums = &difference->sums;
    struct path before = entry->before, after = {.id = before.id, .has_id = before.has_id};

    path_store_find(&table->store, entry->key, &after);
    if (!path_differs(before, after))
        return;

    struct route_group group = {.action =
                                    ROUTE_WITHDRAW, /* the form in which its NLRI is written */
                                .change = !before.attributes  ? CHANGE_ADDED
                                          : !after.attributes ? CHANGE_REMOVED
                                                              : CHANGE_CHANGED,
                                .window = sums->window,
                                .attributes = attributes_of(table, after),
                                .previous = attributes_of(table, before)};
    group.unreachable = !after.attributes && is_unreachable(difference, entry->key, budget);
    sums->added += group.change == CHANGE_ADDED;
    sums->removed += group.change == CHANGE_REMOVED;
    sums->changed += group.change == CHANGE_CHANGED;
    sums->unreachable += group.unreachable;
    sums->removed_invalid +=
        !after.attributes && is_invalid(difference, entry->key, group.previous);
    table_describe_path(table, entry->key, after, &group, &difference->nlri);
    report_routes(sums->source, EVENT_WINDOW_CHANGE, &group);
    budget_spend(budget, REPORTING_COST);
}

bool difference_step(struct difference *difference, size_t *budget)
{
    const struct logged_change *entry;

    for (; (entry = change_log_entry(difference->log, difference->position));
         difference->position++) {
        if (!*budget)
            return false;
        budget_spend(budget, 1 + difference->scope->term_count / 8);
        if (is_in_scope(difference, entry->key) &&
            is_first_sight(difference, route_name(entry->key, entry->before.id)))
            compare(difference, entry, budget);
    }
    return walk_count_paths(&difference->walk, &difference->table->store, difference->scope, 0,
                            &difference->sums.paths_after, budget);
}

void difference_end(struct difference *difference, struct effect_report *sums, bool *in_doubt)
{
    *sums = difference->sums;
    sums->knows_validity = difference->roas;
    *in_doubt = difference->in_doubt;
    roas_release(difference->roas);
    free(difference->seen);
    buffer_free(&difference->others);
    buffer_free(&difference->nlri);
    walk_free(&difference->walk);
    free(difference);
}
