/* The keys of one family, shared by all of a router's peers and views. Each has a small number, by
 * which tables know it. A key is found by its hash, and key_order.h sorts them when that is needed.
 */
#pragma once

#include "collector/rib/hash_index.h"
#include "collector/rib/key.h"

#define NO_KEY UINT32_MAX

struct key_record {
    uint64_t head;
    uint32_t references;
    union {
        uint32_t long_key; /* a handle, or 0 */
        uint32_t next_free;
    };
};

struct key_leaf;

/* For key_order.h. */
struct key_order {
    struct key_leaf **leaves; /* none is empty */
    uint64_t *first_heads;    /* of each leaf, side by side for the search */
    uint32_t leaf_count, leaf_capacity;
    uint32_t last_leaf; /* where the last search ended, and the next one probably will */
    uint64_t *unsorted; /* a bit for each key number that is yet to get its place */
    uint32_t unsorted_count;
};

struct key_store {
    struct arena *arena;
    const struct family_class *class;

    struct key_record *records; /* by number */
    uint32_t record_count, record_capacity, first_free;
    uint32_t after_last; /* one above the number last interned */
    bool last_was_new;

    uint64_t seed;
    struct hash_index index; /* of numbers plus one */
    struct key_order order;
};

void key_store_init(struct key_store *store, struct arena *arena, const struct family_class *class);
/* The long keys go with the arena. */
void key_store_free(struct key_store *store);

/* Keys are numbered as they first come, and a table that is sent again tends to keep its order.
 * True if this is the key after the one last interned, which needs no search. */
bool key_store_comes_next(const struct key_store *store, struct key key);
/* Has the key's place fetched from memory, while the caller does something else. Returns its hash.
 */
uint32_t key_store_expect(const struct key_store *store, struct key key);
/* The step after that: the number that the key probably has, or NO_KEY. Its record is fetched. */
uint32_t key_store_guess(const struct key_store *store, uint32_t hash);

/* A number or NO_KEY. */
uint32_t key_store_find(const struct key_store *store, struct key key);
/* Finds or adds the key. The caller holds one reference. */
uint32_t key_store_intern(struct key_store *store, struct key key);
void key_store_release(struct key_store *store, uint32_t number);
/* Valid while the key is referenced. */
struct key key_store_get(const struct key_store *store, uint32_t number);

static inline void key_store_retain(struct key_store *store, uint32_t number)
{
    store->records[number].references++;
}
