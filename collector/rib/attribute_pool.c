#include "collector/rib/attribute_pool.h"

#include <xxhash.h>

#include "support/random.h"

/* New blocks are cut one after another, so the memory this far on is written soon. */
enum { FETCH_AHEAD = 512 };

void attribute_pool_init(struct attribute_pool *pool, struct arena *arena)
{
    *pool = (struct attribute_pool){.arena = arena, .seed = random_u64()};
    hash_index_init(&pool->index, arena);
}

void attribute_pool_free(struct attribute_pool *pool)
{
    hash_index_free(&pool->index);
}

static size_t set_size(size_t length)
{
    return offsetof(struct pooled_set, bytes) + length;
}

static uint32_t hash_of(const struct attribute_pool *pool, struct cursor set)
{
    return (uint32_t)XXH3_64bits_withSeed(set.data, set.length, pool->seed);
}

static uint32_t store_set(struct arena *arena, struct cursor bytes)
{
    uint32_t handle = arena_allocate(arena, set_size(bytes.length));
    struct pooled_set *set = arena_at(arena, handle);

    set->references = 0;
    set->vetted = false;
    set->length = (uint16_t)bytes.length;
    memcpy(set->bytes, bytes.data, bytes.length);
    fetch_ahead(set->bytes + bytes.length + FETCH_AHEAD);
    return handle;
}

static uint32_t find_or_add(struct attribute_pool *pool, struct cursor set, uint32_t hash)
{
    struct hash_probe probe = hash_probe(&pool->index, hash);
    uint32_t handle;

    while ((handle = hash_probe_next(&probe)))
        if (cursor_equal(attribute_pool_get(pool, handle), set))
            return handle;
    pool->last_was_new = true;
    handle = store_set(pool->arena, set);
    hash_index_add(&pool->index, hash, handle);
    return handle;
}

struct expected_set attribute_pool_expect(const struct attribute_pool *pool, struct cursor set)
{
    if (pool->last && cursor_equal(attribute_pool_get(pool, pool->last), set))
        return (struct expected_set){set, .handle = pool->last};

    uint32_t hash = hash_of(pool, set);
    hash_index_expect(&pool->index, hash);
    return (struct expected_set){set, .hash = hash};
}

void attribute_pool_guess(const struct attribute_pool *pool, struct expected_set set)
{
    if (set.handle)
        return;

    struct hash_probe probe = hash_probe(&pool->index, set.hash);
    uint32_t handle = hash_probe_next(&probe);
    if (!handle)
        return;
    const struct pooled_set *likely = arena_at(pool->arena, handle);
    fetch_ahead(likely);
    fetch_ahead(likely->bytes + set.bytes.length);
}

uint32_t attribute_pool_take(struct attribute_pool *pool, struct expected_set set)
{
    pool->last_was_new = false;
    pool->last = set.handle ? set.handle : find_or_add(pool, set.bytes, set.hash);
    attribute_pool_retain(pool, pool->last);
    return pool->last;
}

void attribute_pool_release(struct attribute_pool *pool, uint32_t handle)
{
    struct pooled_set *set = arena_at(pool->arena, handle);

    if (--set->references)
        return;
    hash_index_remove(&pool->index, hash_of(pool, attribute_pool_get(pool, handle)), handle);
    if (pool->last == handle)
        pool->last = 0;
    arena_release(pool->arena, handle, set_size(set->length));
}
