#include "collector/rib/key_store.h"

#include <stdlib.h>

#include "support/memory.h"

enum { LEAF_KEYS = 128, CACHE_LINE = 64 };

struct key_record {
    uint64_t head;
    uint32_t references;
    union {
        uint32_t long_key; /* a handle, or 0 */
        uint32_t next_free;
    };
};

struct long_key {
    uint32_t length;
    uint8_t bytes[];
};

struct key_leaf {
    uint32_t count, handle;
    uint64_t heads[LEAF_KEYS];
    uint32_t numbers[LEAF_KEYS];
};

struct place {
    uint32_t leaf, slot; /* of the first key that is not lower; `slot` may be past the last */
    bool found;
};

void key_store_init(struct key_store *store, struct arena *arena, const struct family_class *class)
{
    *store = (struct key_store){.arena = arena, .class = class, .first_free = NO_KEY};
}

void key_store_free(struct key_store *store)
{
    free(store->records);
    free((void *)store->leaves);
    free(store->first_heads);
}

struct key key_store_get(const struct key_store *store, uint32_t number)
{
    const struct key_record *record = &store->records[number];
    struct key key = {.head = record->head};

    if (record->long_key) {
        const struct long_key *stored = arena_at(store->arena, record->long_key);
        key.whole = cursor_of(stored->bytes, stored->length);
    }
    return key;
}

/* Without a branch on the comparison, which no processor could predict. */
static uint32_t count_lower(const uint64_t *heads, uint32_t count, uint64_t head)
{
    uint32_t low = 0;

    for (; count > 1; count -= count / 2)
        low += count / 2 & -(uint32_t)(heads[low + count / 2 - 1] < head);
    return low + (count && heads[low] < head);
}

static bool leaf_starts_after(const struct key_store *store, uint32_t leaf, struct key key)
{
    if (store->first_heads[leaf] != key.head)
        return store->first_heads[leaf] > key.head;
    return key_compare(key_store_get(store, store->leaves[leaf]->numbers[0]), key) > 0;
}

/* All at once, or each step of the search would wait for memory in turn. */
static void fetch_leaf(const struct key_leaf *leaf)
{
    for (size_t offset = 0; offset < sizeof *leaf; offset += CACHE_LINE)
        __builtin_prefetch((const char *)leaf + offset);
}

static uint32_t find_leaf(const struct key_store *store, struct key key)
{
    uint32_t low = store->last_leaf, high = store->leaf_count;

    if (low < high && !leaf_starts_after(store, low, key) &&
        (low + 1 == high || leaf_starts_after(store, low + 1, key)))
        return low;

    low = count_lower(store->first_heads, high, key.head);
    fetch_leaf(store->leaves[low ? low - 1 : 0]);
    while (low < high && store->first_heads[low] == key.head) {
        uint32_t middle = low + (high - low) / 2;
        if (leaf_starts_after(store, middle, key))
            high = middle;
        else
            low = middle + 1;
    }
    return low ? low - 1 : 0;
}

/* Among the keys from `place->slot` on, which share the head. */
static void settle_tie(const struct key_store *store, struct key key, struct place *place)
{
    const struct key_leaf *leaf = store->leaves[place->leaf];

    for (uint32_t high = leaf->count; place->slot < high;) {
        uint32_t middle = place->slot + (high - place->slot) / 2;
        int order = leaf->heads[middle] != key.head
                        ? 1
                        : key_compare(key_store_get(store, leaf->numbers[middle]), key);
        place->found |= order == 0;
        if (order < 0)
            place->slot = middle + 1;
        else
            high = middle;
    }
}

static inline struct place locate(struct key_store *store, struct key key)
{
    struct place place = {0};

    if (!store->leaf_count)
        return place;
    place.leaf = store->last_leaf = find_leaf(store, key);

    const struct key_leaf *leaf = store->leaves[place.leaf];
    place.slot = count_lower(leaf->heads, leaf->count, key.head);
    if (place.slot == leaf->count || leaf->heads[place.slot] != key.head)
        return place;
    /* An IP key's head says whether more follows, which spares a look at its record. */
    if (!key.whole.length && !store->class->write_key && !store->class->has_rd)
        place.found = true;
    else
        settle_tie(store, key, &place);
    return place;
}

static uint32_t number_from(const struct key_store *store, uint32_t leaf, uint32_t slot)
{
    if (leaf < store->leaf_count && slot == store->leaves[leaf]->count) {
        leaf++;
        slot = 0;
    }
    return leaf < store->leaf_count ? store->leaves[leaf]->numbers[slot] : NO_KEY;
}

/* Keys are numbered as they first come, and a table sent again tends to keep its order. */
static bool comes_next(const struct key_store *store, struct key key)
{
    uint32_t number = store->after_last;

    return number < store->record_count && store->records[number].head == key.head &&
           store->records[number].references && !key_compare(key_store_get(store, number), key);
}

void key_store_expect(struct key_store *store, struct key key)
{
    if (store->leaf_count && !comes_next(store, key))
        store->last_leaf = find_leaf(store, key);
}

uint32_t key_store_find(struct key_store *store, struct key key)
{
    struct place place = locate(store, key);
    return place.found ? number_from(store, place.leaf, place.slot) : NO_KEY;
}

uint32_t key_store_first_from(struct key_store *store, struct key key)
{
    struct place place = locate(store, key);
    return number_from(store, place.leaf, place.slot);
}

uint32_t key_store_first_after(struct key_store *store, struct key key)
{
    struct place place = locate(store, key);
    return number_from(store, place.leaf, place.slot + place.found);
}

static void move_keys(struct key_leaf *to, uint32_t to_slot, const struct key_leaf *from,
                      uint32_t from_slot, size_t count)
{
    memmove(to->heads + to_slot, from->heads + from_slot, count * sizeof *to->heads);
    memmove(to->numbers + to_slot, from->numbers + from_slot, count * sizeof *to->numbers);
}

static void move_leaves(struct key_store *store, uint32_t to, uint32_t from)
{
    size_t count = store->leaf_count - from;

    memmove((void *)(store->leaves + to), (void *)(store->leaves + from), count * sizeof(void *));
    memmove(store->first_heads + to, store->first_heads + from, count * sizeof(uint64_t));
    store->leaf_count = (uint32_t)(to + count);
}

static struct key_leaf *add_leaf(struct key_store *store, uint32_t index)
{
    uint32_t handle = arena_allocate(store->arena, sizeof(struct key_leaf));
    struct key_leaf *leaf = arena_at(store->arena, handle);

    if (store->leaf_count == store->leaf_capacity) {
        store->leaf_capacity = store->leaf_capacity * 2 + 4;
        store->leaves = must_realloc((void *)store->leaves, store->leaf_capacity, sizeof(void *));
        store->first_heads =
            must_realloc(store->first_heads, store->leaf_capacity, sizeof(uint64_t));
    }
    move_leaves(store, index + 1, index);
    leaf->count = 0;
    leaf->handle = handle;
    return store->leaves[index] = leaf;
}

static void drop_leaf(struct key_store *store, uint32_t index)
{
    arena_release(store->arena, store->leaves[index]->handle, sizeof(struct key_leaf));
    move_leaves(store, index, index + 1);
}

/* Routers that dump in order always add at the very end: leave their leaves nearly full. */
static void split_leaf(struct key_store *store, struct place *place)
{
    bool at_end = place->slot == LEAF_KEYS && place->leaf + 1 == store->leaf_count;
    struct key_leaf *left = store->leaves[place->leaf], *right = add_leaf(store, place->leaf + 1);

    right->count = at_end ? LEAF_KEYS / 8 : LEAF_KEYS / 2;
    left->count -= right->count;
    move_keys(right, 0, left, left->count, right->count);
    store->first_heads[place->leaf + 1] = right->heads[0];
    if (place->slot > left->count) {
        place->slot -= left->count;
        place->leaf++;
    }
}

static void insert_at(struct key_store *store, struct place place, uint64_t head, uint32_t number)
{
    if (!store->leaf_count)
        add_leaf(store, 0);
    else if (store->leaves[place.leaf]->count == LEAF_KEYS)
        split_leaf(store, &place);

    struct key_leaf *leaf = store->leaves[place.leaf];
    move_keys(leaf, place.slot + 1, leaf, place.slot, leaf->count++ - place.slot);
    leaf->heads[place.slot] = head;
    leaf->numbers[place.slot] = number;
    store->first_heads[place.leaf] = leaf->heads[0];
}

/* So that churn cannot leave a trail of nearly empty leaves. */
static void merge_if_sparse(struct key_store *store, uint32_t index)
{
    if (index + 1 >= store->leaf_count)
        return;
    struct key_leaf *left = store->leaves[index], *right = store->leaves[index + 1];
    if (left->count + right->count > LEAF_KEYS / 2)
        return;
    move_keys(left, left->count, right, 0, right->count);
    left->count += right->count;
    drop_leaf(store, index + 1);
}

static void remove_at(struct key_store *store, struct place place)
{
    struct key_leaf *leaf = store->leaves[place.leaf];

    move_keys(leaf, place.slot, leaf, place.slot + 1, --leaf->count - place.slot);
    store->first_heads[place.leaf] = leaf->heads[0];
    if (!leaf->count)
        drop_leaf(store, place.leaf);
    else if (leaf->count < LEAF_KEYS / 2)
        merge_if_sparse(store, place.leaf);
}

static uint32_t unused_number(struct key_store *store)
{
    uint32_t number = store->first_free;

    if (number != NO_KEY) {
        store->first_free = store->records[number].next_free;
        return number;
    }
    if (store->record_count == store->record_capacity) {
        store->record_capacity += store->record_capacity / 2 + 16;
        store->records =
            must_realloc(store->records, store->record_capacity, sizeof *store->records);
    }
    return store->record_count++;
}

static uint32_t store_long_key(struct arena *arena, struct cursor whole)
{
    if (!whole.length)
        return 0;

    uint32_t handle = arena_allocate(arena, sizeof(struct long_key) + whole.length);
    struct long_key *stored = arena_at(arena, handle);
    stored->length = (uint32_t)whole.length;
    memcpy(stored->bytes, whole.data, whole.length);
    return handle;
}

static uint32_t find_or_add(struct key_store *store, struct key key)
{
    struct place place = locate(store, key);

    if (place.found)
        return number_from(store, place.leaf, place.slot);

    uint32_t number = unused_number(store);
    store->records[number] =
        (struct key_record){.head = key.head, .long_key = store_long_key(store->arena, key.whole)};
    insert_at(store, place, key.head, number);
    return number;
}

uint32_t key_store_intern(struct key_store *store, struct key key)
{
    uint32_t number = comes_next(store, key) ? store->after_last : find_or_add(store, key);

    store->after_last = number + 1;
    key_store_retain(store, number);
    return number;
}

void key_store_retain(struct key_store *store, uint32_t number)
{
    store->records[number].references++;
}

void key_store_release(struct key_store *store, uint32_t number)
{
    struct key_record *record = &store->records[number];

    if (--record->references)
        return;
    struct key key = key_store_get(store, number);
    remove_at(store, locate(store, key));
    if (record->long_key)
        arena_release(store->arena, record->long_key, sizeof(struct long_key) + key.whole.length);
    record->next_free = store->first_free;
    store->first_free = number;
}
