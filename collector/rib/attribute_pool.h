/* One copy of each attribute set, reference-counted. Equal sets have equal handles. */
#pragma once

#include "collector/rib/hash_index.h"
#include "parsers/cursor.h"

struct attribute_pool {
    struct arena *arena;
    uint64_t seed;
    struct hash_index index; /* of handles */
    uint32_t last; /* interned, or 0: some routers send a group of routes one to an UPDATE */
    bool last_was_new;
};

struct pooled_set {
    uint32_t references;
    uint16_t length;
    bool vetted; /* for the owner: it need not be checked again */
    uint8_t bytes[];
};

void attribute_pool_init(struct attribute_pool *pool, struct arena *arena);
/* The sets themselves go with the arena. */
void attribute_pool_free(struct attribute_pool *pool);

/* A set on its way into the pool, whose place is being fetched from memory meanwhile. */
struct expected_set {
    struct cursor bytes;
    uint32_t handle; /* if it is known already */
    uint32_t hash;
};

/* The pool must not change before attribute_pool_take(). */
struct expected_set attribute_pool_expect(const struct attribute_pool *pool, struct cursor set);
/* The step between: has the set fetched that is probably its equal. */
void attribute_pool_guess(const struct attribute_pool *pool, struct expected_set set);
/* The caller holds one reference. */
uint32_t attribute_pool_take(struct attribute_pool *pool, struct expected_set set);

static inline uint32_t attribute_pool_intern(struct attribute_pool *pool, struct cursor set)
{
    return attribute_pool_take(pool, attribute_pool_expect(pool, set));
}

void attribute_pool_release(struct attribute_pool *pool, uint32_t handle);

static inline void attribute_pool_retain(struct attribute_pool *pool, uint32_t handle)
{
    struct pooled_set *set = arena_at(pool->arena, handle);
    set->references++;
}

static inline bool *attribute_pool_vetted(struct attribute_pool *pool, uint32_t handle)
{
    struct pooled_set *set = arena_at(pool->arena, handle);
    return &set->vetted;
}

static inline struct cursor attribute_pool_get(const struct attribute_pool *pool, uint32_t handle)
{
    const struct pooled_set *set = arena_at(pool->arena, handle);
    return cursor_of(set->bytes, set->length);
}
