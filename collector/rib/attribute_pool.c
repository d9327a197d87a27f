#include "collector/rib/attribute_pool.h"

#include <stdlib.h>

#include <xxhash.h>

#include "support/memory.h"
#include "support/random.h"

enum { FIRST_ROUND = 16, SPLIT_AHEAD = 4, BUCKETS_PER_SET = 2 };

void attribute_pool_init(struct attribute_pool *pool, struct arena *arena)
{
    *pool = (struct attribute_pool){.arena = arena, .seed = random_u64(), .round = FIRST_ROUND};
    pool->buckets = must_calloc((size_t)2 * FIRST_ROUND, sizeof *pool->buckets);
}

void attribute_pool_free(struct attribute_pool *pool)
{
    free(pool->buckets);
    pool->buckets = NULL;
}

/* New blocks are cut one after another, so the memory this far on is written soon. */
enum { FETCH_AHEAD = 512 };

static struct pooled_set *set_at(const struct attribute_pool *pool, uint32_t handle)
{
    return arena_at(pool->arena, handle);
}

static size_t set_size(size_t length)
{
    return offsetof(struct pooled_set, bytes) + length;
}

static uint32_t *bucket_of(const struct attribute_pool *pool, uint32_t hash)
{
    uint32_t index = hash & (pool->round - 1);
    return &pool->buckets[index < pool->split ? hash & (2 * pool->round - 1) : index];
}

/* Growing by one bucket at a time spares the other routers a pause to rehash millions of sets. */
static void split_bucket(struct attribute_pool *pool)
{
    uint32_t handle = pool->buckets[pool->split];

    pool->buckets[pool->split] = pool->buckets[pool->round + pool->split] = 0;
    pool->split++;
    if (pool->split + SPLIT_AHEAD < pool->round && pool->buckets[pool->split + SPLIT_AHEAD])
        __builtin_prefetch(set_at(pool, pool->buckets[pool->split + SPLIT_AHEAD]));
    while (handle) {
        struct pooled_set *set = set_at(pool, handle);
        uint32_t next = set->next, *bucket = bucket_of(pool, set->hash);
        set->next = *bucket;
        *bucket = handle;
        handle = next;
    }
    if (pool->split == pool->round) {
        pool->round *= 2;
        pool->split = 0;
        pool->buckets = must_realloc(pool->buckets, (size_t)2 * pool->round, sizeof *pool->buckets);
    }
}

static uint32_t add_set(struct attribute_pool *pool, struct cursor bytes, uint32_t hash)
{
    uint32_t handle = arena_allocate(pool->arena, set_size(bytes.length));
    uint32_t *bucket = bucket_of(pool, hash);
    struct pooled_set *set = set_at(pool, handle);

    set->next = *bucket;
    set->hash = hash;
    set->references = 0;
    set->vetted = false;
    set->length = (uint16_t)bytes.length;
    memcpy(set->bytes, bytes.data, bytes.length);
    __builtin_prefetch(set->bytes + bytes.length + FETCH_AHEAD, 1);
    *bucket = handle;
    pool->count++;
    while (pool->count * BUCKETS_PER_SET > pool->round + pool->split)
        split_bucket(pool);
    return handle;
}

static uint32_t find_or_add(struct attribute_pool *pool, struct cursor set, uint32_t hash)
{
    for (uint32_t handle = *bucket_of(pool, hash); handle; handle = set_at(pool, handle)->next)
        if (set_at(pool, handle)->hash == hash &&
            cursor_equal(attribute_pool_get(pool, handle), set))
            return handle;
    return add_set(pool, set, hash);
}

struct expected_set attribute_pool_expect(const struct attribute_pool *pool, struct cursor set)
{
    if (pool->last && cursor_equal(attribute_pool_get(pool, pool->last), set))
        return (struct expected_set){set, .handle = pool->last};

    uint32_t hash = (uint32_t)XXH3_64bits_withSeed(set.data, set.length, pool->seed);
    __builtin_prefetch(bucket_of(pool, hash));
    return (struct expected_set){set, .hash = hash};
}

uint32_t attribute_pool_take(struct attribute_pool *pool, struct expected_set set)
{
    pool->last = set.handle ? set.handle : find_or_add(pool, set.bytes, set.hash);
    attribute_pool_retain(pool, pool->last);
    return pool->last;
}

void attribute_pool_release(struct attribute_pool *pool, uint32_t handle)
{
    struct pooled_set *set = set_at(pool, handle);

    if (--set->references)
        return;
    uint32_t *link = bucket_of(pool, set->hash);
    while (*link != handle)
        link = &set_at(pool, *link)->next;
    *link = set->next;
    pool->count--;
    if (pool->last == handle)
        pool->last = 0;
    arena_release(pool->arena, handle, set_size(set->length));
}
