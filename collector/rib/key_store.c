#include "collector/rib/key_store.h"

#include <stdlib.h>

#define XXH_INLINE_ALL /* most keys have one length, for which the hash is a few instructions */
#include <xxhash.h>

#include "support/memory.h"
#include "support/random.h"

void key_store_init(struct key_store *store, struct arena *arena, const struct family_class *class)
{
    *store = (struct key_store){class, .records = {arena, .first_free = NO_KEY},
                                .order.keys = &store->records, .seed = random_u64()};
    hash_index_init(&store->index, arena);
}

void key_store_free(struct key_store *store)
{
    free((void *)store->records.blocks);
    hash_index_free(&store->index);
    key_order_free(&store->order);
}

static inline uint32_t hash_of(const struct key_store *store, struct key key)
{
    if (key.whole.length)
        return (uint32_t)XXH3_64bits_withSeed(key.whole.data, key.whole.length, store->seed);
    return (uint32_t)XXH3_64bits_withSeed(&key.head, sizeof key.head, store->seed);
}

static inline bool is_key(const struct key_store *store, uint32_t number, struct key key)
{
    const struct key_record *record = key_record_at(&store->records, number);

    if (record->head != key.head || !record->references)
        return false;
    return record->long_key ? cursor_equal(key_store_get(store, number).whole, key.whole)
                            : !key.whole.length;
}

bool key_store_comes_next(const struct key_store *store, struct key key)
{
    return store->after_last < store->records.count && is_key(store, store->after_last, key);
}

uint32_t key_store_expect(const struct key_store *store, struct key key)
{
    uint32_t hash = hash_of(store, key);

    hash_index_expect(&store->index, hash);
    return hash;
}

_Static_assert(NO_KEY + 1 == 0, "the index's 0 for no value is NO_KEY plus one");

uint32_t key_store_guess(const struct key_store *store, uint32_t hash)
{
    struct hash_probe probe = hash_probe(&store->index, hash);
    uint32_t number = hash_probe_next(&probe) - 1;

    if (number != NO_KEY)
        fetch_ahead(key_record_at(&store->records, number));
    return number;
}

static inline uint32_t search(const struct key_store *store, struct hash_probe *probe,
                              struct key key)
{
    uint32_t number;

    do
        number = hash_probe_next(probe) - 1;
    while (number != NO_KEY && !is_key(store, number, key));
    return number;
}

uint32_t key_store_find(const struct key_store *store, struct key key)
{
    struct hash_probe probe = hash_probe(&store->index, hash_of(store, key));

    return search(store, &probe, key);
}

static uint32_t find_or_add(struct key_store *store, struct key key)
{
    struct hash_probe probe = hash_probe(&store->index, hash_of(store, key));
    uint32_t number = search(store, &probe, key);

    store->last_was_new = number == NO_KEY;
    if (number != NO_KEY)
        return number;
    number = key_records_add(&store->records, key);
    hash_index_add(&store->index, probe.hash, number + 1);
    key_order_add(&store->order, number);
    return number;
}

uint32_t key_store_intern(struct key_store *store, struct key key)
{
    uint32_t number =
        key_store_comes_next(store, key) ? store->after_last : find_or_add(store, key);

    store->after_last = number + 1;
    key_store_retain(store, number);
    return number;
}

__attribute__((flatten)) static uint32_t intern_short(struct key_store *store,
                                                      const struct nlri *nlri)
{
    return key_store_intern(store, key_of_short(nlri));
}

uint32_t key_store_intern_route(struct key_store *store, const struct nlri *nlri,
                                struct buffer *scratch)
{
    return key_is_short(store->class, nlri)
               ? intern_short(store, nlri)
               : key_store_intern(store, key_of(store->class, nlri, scratch));
}

void key_store_release(struct key_store *store, uint32_t number)
{
    if (--key_record_at(&store->records, number)->references)
        return;
    key_order_remove(&store->order, number);
    hash_index_remove(&store->index, hash_of(store, key_store_get(store, number)), number + 1);
    key_records_remove(&store->records, number);
}
