#include "collector/rib/walk.h"

/* Testing each route of a table this small beats a run through every peer's keys. */
enum { SMALL_TABLE = 64 };

void path_store_nlri(const struct path_store *store, uint32_t key, struct nlri *nlri)
{
    key_to_nlri(store->keys->class, key_store_get(store->keys, key), nlri,
                &store->rib->nlri_scratch);
}

void walk_free(struct walk *walk)
{
    buffer_free(&walk->from_bytes);
    *walk = (struct walk){0};
}

/* `term_count` if it meets none. */
static size_t first_term_met(const struct scope *scope, const struct nlri *nlri)
{
    size_t term = 0;

    while (term < scope->term_count && !term_matches(&scope->terms[term], nlri))
        term++;
    return term;
}

static uint32_t try_next_number(struct walk *walk, const struct path_store *store,
                                const struct scope *scope)
{
    uint32_t from = walk->number;
    struct nlri nlri;

    if (walk->older_than)
        walk->number = slots_skip_newer(&store->slots, &store->rib->arena, from, walk->older_than);
    if (walk->number != from)
        return NO_KEY;
    uint32_t key = path_store_next_key(store, from);
    walk->done = key == NO_KEY;
    if (walk->done)
        return NO_KEY;
    walk->number = key + 1;
    if (scope->whole_family)
        return key;
    path_store_nlri(store, key, &nlri);
    return first_term_met(scope, &nlri) < scope->term_count ? key : NO_KEY;
}

static void end_run(struct walk *walk)
{
    walk->term++;
    walk->in_run = false;
}

static void seek(struct walk *walk, const struct family_class *class, const struct term *term,
                 uint16_t route_type, uint64_t rd)
{
    struct nlri bound = {.route_type = route_type, .rd = rd, .prefix = term->prefix};

    walk->from = key_lower_bound(class, &bound, &walk->from_bytes);
    walk->in_run = true;
    walk->past = false;
}

static void step_past(struct walk *walk, struct key key)
{
    walk->from_bytes.length = 0;
    buffer_put(&walk->from_bytes, key.whole.data, key.whole.length);
    walk->from = (struct key){key.head, cursor_of(walk->from_bytes.data, key.whole.length)};
    walk->past = true;
}

/* Moves on from a key that does not meet the term, to where the next one that does can be.
 * False if only trying each key can tell. */
static bool leap(struct walk *walk, const struct family_class *class, const struct term *term,
                 const struct nlri *nlri)
{
    uint64_t last_rd = term->rd | ~rd_mask(term->rd_bits);
    bool more_types =
        class->route_type_octets && !term->has_route_type && nlri->route_type < 0xffff;

    if (term->has_route_type && nlri->route_type != term->route_type) {
        end_run(walk);
        return true;
    }
    if (nlri->rd < term->rd)
        seek(walk, class, term, nlri->route_type, term->rd);
    else if (nlri->rd > last_rd && more_types)
        seek(walk, class, term, nlri->route_type + 1, term->rd);
    else if (nlri->rd <= last_rd && class->write_key)
        return false;
    else if (nlri->rd <= last_rd && memcmp(&nlri->prefix, &term->prefix, sizeof term->prefix) < 0)
        seek(walk, class, term, 0, nlri->rd);
    else if (nlri->rd < last_rd && class->has_rd)
        seek(walk, class, term, 0, nlri->rd + 1);
    else
        end_run(walk);
    return true;
}

static uint32_t try_next_in_run(struct walk *walk, const struct path_store *store,
                                const struct scope *scope)
{
    const struct family_class *class = store->keys->class;
    const struct term *term = &scope->terms[walk->term];
    struct nlri nlri;

    if (!walk->in_run)
        seek(walk, class, term, term->route_type, term->rd);
    uint32_t key = walk->past ? key_order_first_after(&store->keys->order, walk->from)
                              : key_order_first_from(&store->keys->order, walk->from);
    if (key == NO_KEY) {
        end_run(walk);
        return NO_KEY;
    }
    path_store_nlri(store, key, &nlri);
    bool met = term_matches(term, &nlri);
    if (met || !leap(walk, class, term, &nlri))
        step_past(walk, key_store_get(store->keys, key));
    return met && path_store_has(store, key) && first_term_met(scope, &nlri) == walk->term ? key
                                                                                           : NO_KEY;
}

static bool names_one_key(const struct family_class *class, const struct term *term)
{
    return term->exact && term->prefix.address.length && !class->write_key &&
           (!class->has_rd || term->rd_bits == 64);
}

/* This needs no order, so the usual lookup of a prefix never waits for one. */
static uint32_t try_named_key(struct walk *walk, const struct path_store *store,
                              const struct scope *scope)
{
    const struct term *term = &scope->terms[walk->term];
    struct nlri nlri = {.rd = term->rd, .prefix = term->prefix};
    uint32_t key =
        key_store_find(store->keys, key_lower_bound(store->keys->class, &nlri, &walk->from_bytes));
    bool met = path_store_has(store, key);

    if (met)
        path_store_nlri(store, key, &nlri);
    met = met && first_term_met(scope, &nlri) == walk->term;
    end_run(walk);
    return met ? key : NO_KEY;
}

uint32_t walk_next(struct walk *walk, const struct path_store *store, const struct scope *scope,
                   size_t *budget)
{
    size_t cost = 1 + scope->term_count / 8;
    uint32_t key = NO_KEY;

    if (!walk->started) {
        walk->started = true;
        walk->by_number = scope->whole_family || (store->path_count <= SMALL_TABLE &&
                                                  store->keys->records.count > 16 * SMALL_TABLE);
    }
    while (key == NO_KEY && !walk->done && *budget) {
        *budget -= cost < *budget ? cost : *budget;
        if (walk->by_number)
            key = try_next_number(walk, store, scope);
        else if (walk->term == scope->term_count)
            walk->done = true;
        else if (names_one_key(store->keys->class, &scope->terms[walk->term]))
            key = try_named_key(walk, store, scope);
        else if (walk->sorted ||
                 (walk->sorted = key_order_catch_up(&store->keys->order, &walk->number, budget)))
            key = try_next_in_run(walk, store, scope);
    }
    return key;
}

bool walk_count_paths(struct walk *walk, const struct path_store *store, const struct scope *scope,
                      uint32_t from, uint64_t *count, size_t *budget)
{
    struct path path;

    if (scope->whole_family && !from) {
        *count += store->path_count;
        return true;
    }
    for (uint32_t key; (key = walk_next(walk, store, scope, budget)) != NO_KEY;)
        for (struct path_walk paths = path_store_paths(store, key); path_next(&paths, &path);)
            *count += path.generation >= from;
    return walk->done;
}
