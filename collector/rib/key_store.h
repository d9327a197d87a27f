/* The keys of one family, shared by all of a router's peers and views. Each has a small number, by
 * which tables know it. A key is found by its hash, and key_order.h sorts them when that is needed.
 */
#pragma once

#include "collector/rib/hash_index.h"
#include "collector/rib/key_order.h"

/* It points into itself, so it must not be moved. */
struct key_store {
    const struct family_class *class;

    struct key_records records;
    uint32_t after_last; /* one above the number last interned */
    bool last_was_new;

    uint64_t seed;
    struct hash_index index; /* of numbers plus one */
    struct key_order order;
};

void key_store_init(struct key_store *store, struct arena *arena, const struct family_class *class);
/* The keys themselves go with the arena. */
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
/* The same for a route's key. A short one never leaves the processor's registers. */
uint32_t key_store_intern_route(struct key_store *store, const struct nlri *nlri,
                                struct buffer *scratch);
void key_store_release(struct key_store *store, uint32_t number);

/* Valid while the key is referenced. */
static inline struct key key_store_get(const struct key_store *store, uint32_t number)
{
    return key_records_get(&store->records, number);
}

static inline void key_store_retain(struct key_store *store, uint32_t number)
{
    key_record_at(&store->records, number)->references++;
}
