/* The keys of one family, shared by all of a router's peers and views. Each has a small number, by
 * which tables know it, and they are kept in order, so that a scope is found without a scan.
 *
 * The order is a sorted array of sorted leaves. Unlike a hash table it never stops to rehash, and
 * neighbours in an UPDATE are neighbours in memory. */
#pragma once

#include "collector/rib/arena.h"
#include "collector/rib/key.h"

#define NO_KEY UINT32_MAX

struct key_record;
struct key_leaf;

struct key_store {
    struct arena *arena;
    const struct family_class *class;

    struct key_record *records; /* by number */
    uint32_t record_count, record_capacity, first_free;
    uint32_t after_last; /* one above the number last interned */

    struct key_leaf **leaves; /* none is empty */
    uint64_t *first_heads;    /* of each leaf, side by side for the search */
    uint32_t leaf_count, leaf_capacity;
    uint32_t last_leaf; /* where the last search ended, and the next one probably will */
};

void key_store_init(struct key_store *store, struct arena *arena, const struct family_class *class);
/* The leaves and long keys go with the arena. */
void key_store_free(struct key_store *store);

/* Has the key's place fetched from memory, while the caller does something else. */
void key_store_expect(struct key_store *store, struct key key);

/* Each returns a number or NO_KEY. */
uint32_t key_store_find(struct key_store *store, struct key key);
uint32_t key_store_first_from(struct key_store *store, struct key key);
uint32_t key_store_first_after(struct key_store *store, struct key key);

/* Finds or adds the key. The caller holds one reference. */
uint32_t key_store_intern(struct key_store *store, struct key key);
void key_store_retain(struct key_store *store, uint32_t number);
void key_store_release(struct key_store *store, uint32_t number);
/* Valid while the key is referenced. */
struct key key_store_get(const struct key_store *store, uint32_t number);
