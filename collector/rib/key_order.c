#include "collector/rib/key_order.h"

#include <stdlib.h>

#include "support/memory.h"

enum { LEAF_KEYS = 128, CACHE_LINE = 64, SORTING_COST = 2 };

struct key_leaf {
    uint32_t count, handle;
    uint64_t heads[LEAF_KEYS];
    uint32_t numbers[LEAF_KEYS];
};

struct place {
    uint32_t leaf, slot; /* of the first key that is not lower; `slot` may be past the last */
    bool found;
};

/* Without a branch on the comparison, which no processor could predict. */
static uint32_t count_lower(const uint64_t *heads, uint32_t count, uint64_t head)
{
    uint32_t low = 0;

    for (; count > 1; count -= count / 2)
        low += count / 2 & -(uint32_t)(heads[low + count / 2 - 1] < head);
    return low + (count && heads[low] < head);
}

static bool leaf_starts_after(const struct key_order *order, uint32_t leaf, struct key key)
{
    if (order->first_heads[leaf] != key.head)
        return order->first_heads[leaf] > key.head;
    return key_compare(key_records_get(order->keys, order->leaves[leaf]->numbers[0]), key) > 0;
}

/* All at once, or each step of the search would wait for memory in turn. */
static void fetch_leaf(const struct key_leaf *leaf)
{
    for (size_t offset = 0; offset < sizeof *leaf; offset += CACHE_LINE)
        fetch_ahead((const char *)leaf + offset);
}

static uint32_t find_leaf(const struct key_order *order, struct key key)
{
    uint32_t low = order->last_leaf, high = order->leaf_count;

    if (low < high && !leaf_starts_after(order, low, key) &&
        (low + 1 == high || leaf_starts_after(order, low + 1, key)))
        return low;

    low = count_lower(order->first_heads, high, key.head);
    fetch_leaf(order->leaves[low ? low - 1 : 0]);
    while (low < high && order->first_heads[low] == key.head) {
        uint32_t middle = low + (high - low) / 2;
        if (leaf_starts_after(order, middle, key))
            high = middle;
        else
            low = middle + 1;
    }
    return low ? low - 1 : 0;
}

/* Among the keys from `place->slot` on, which share the head. */
static void settle_tie(const struct key_order *order, struct key key, struct place *place)
{
    const struct key_leaf *leaf = order->leaves[place->leaf];

    for (uint32_t high = leaf->count; place->slot < high;) {
        uint32_t middle = place->slot + (high - place->slot) / 2;
        int side = leaf->heads[middle] != key.head
                       ? 1
                       : key_compare(key_records_get(order->keys, leaf->numbers[middle]), key);
        place->found |= side == 0;
        if (side < 0)
            place->slot = middle + 1;
        else
            high = middle;
    }
}

static inline struct place locate(struct key_order *order, struct key key)
{
    struct place place = {0};

    if (!order->leaf_count)
        return place;
    place.leaf = order->last_leaf = find_leaf(order, key);

    const struct key_leaf *leaf = order->leaves[place.leaf];
    place.slot = count_lower(leaf->heads, leaf->count, key.head);
    if (place.slot == leaf->count || leaf->heads[place.slot] != key.head)
        return place;
    settle_tie(order, key, &place);
    return place;
}

static uint32_t number_from(const struct key_order *order, uint32_t leaf, uint32_t slot)
{
    if (leaf < order->leaf_count && slot == order->leaves[leaf]->count) {
        leaf++;
        slot = 0;
    }
    return leaf < order->leaf_count ? order->leaves[leaf]->numbers[slot] : NO_KEY;
}

uint32_t key_order_first_from(struct key_order *order, struct key key)
{
    struct place place = locate(order, key);
    return number_from(order, place.leaf, place.slot);
}

uint32_t key_order_first_after(struct key_order *order, struct key key)
{
    struct place place = locate(order, key);
    return number_from(order, place.leaf, place.slot + place.found);
}

static void move_keys(struct key_leaf *to, uint32_t to_slot, const struct key_leaf *from,
                      uint32_t from_slot, size_t count)
{
    memmove(to->heads + to_slot, from->heads + from_slot, count * sizeof *to->heads);
    memmove(to->numbers + to_slot, from->numbers + from_slot, count * sizeof *to->numbers);
}

static void move_leaves(struct key_order *order, uint32_t to, uint32_t from)
{
    size_t count = order->leaf_count - from;

    memmove((void *)(order->leaves + to), (void *)(order->leaves + from), count * sizeof(void *));
    memmove(order->first_heads + to, order->first_heads + from, count * sizeof(uint64_t));
    order->leaf_count = (uint32_t)(to + count);
}

static struct key_leaf *add_leaf(struct key_order *order, uint32_t index)
{
    uint32_t handle = arena_allocate(order->keys->arena, sizeof(struct key_leaf));
    struct key_leaf *leaf = arena_at(order->keys->arena, handle);

    if (order->leaf_count == order->leaf_capacity) {
        order->leaf_capacity = order->leaf_capacity * 2 + 4;
        order->leaves = must_realloc((void *)order->leaves, order->leaf_capacity, sizeof(void *));
        order->first_heads =
            must_realloc(order->first_heads, order->leaf_capacity, sizeof(uint64_t));
    }
    move_leaves(order, index + 1, index);
    leaf->count = 0;
    leaf->handle = handle;
    return order->leaves[index] = leaf;
}

static void drop_leaf(struct key_order *order, uint32_t index)
{
    arena_release(order->keys->arena, order->leaves[index]->handle, sizeof(struct key_leaf));
    move_leaves(order, index, index + 1);
}

/* Routers that dump in order always add at the very end: leave their leaves nearly full. */
static void split_leaf(struct key_order *order, struct place *place)
{
    bool at_end = place->slot == LEAF_KEYS && place->leaf + 1 == order->leaf_count;
    struct key_leaf *left = order->leaves[place->leaf], *right = add_leaf(order, place->leaf + 1);

    right->count = at_end ? LEAF_KEYS / 8 : LEAF_KEYS / 2;
    left->count -= right->count;
    move_keys(right, 0, left, left->count, right->count);
    order->first_heads[place->leaf + 1] = right->heads[0];
    if (place->slot > left->count) {
        place->slot -= left->count;
        place->leaf++;
    }
}

static void insert_at(struct key_order *order, struct place place, uint64_t head, uint32_t number)
{
    if (!order->leaf_count)
        add_leaf(order, 0);
    else if (order->leaves[place.leaf]->count == LEAF_KEYS)
        split_leaf(order, &place);

    struct key_leaf *leaf = order->leaves[place.leaf];
    move_keys(leaf, place.slot + 1, leaf, place.slot, leaf->count++ - place.slot);
    leaf->heads[place.slot] = head;
    leaf->numbers[place.slot] = number;
    order->first_heads[place.leaf] = leaf->heads[0];
}

/* So that churn cannot leave a trail of nearly empty leaves. */
static void merge_if_sparse(struct key_order *order, uint32_t index)
{
    if (index + 1 >= order->leaf_count)
        return;
    struct key_leaf *left = order->leaves[index], *right = order->leaves[index + 1];
    if (left->count + right->count > LEAF_KEYS / 2)
        return;
    move_keys(left, left->count, right, 0, right->count);
    left->count += right->count;
    drop_leaf(order, index + 1);
}

static void remove_at(struct key_order *order, struct place place)
{
    struct key_leaf *leaf = order->leaves[place.leaf];

    move_keys(leaf, place.slot, leaf, place.slot + 1, --leaf->count - place.slot);
    order->first_heads[place.leaf] = leaf->heads[0];
    if (!leaf->count)
        drop_leaf(order, place.leaf);
    else if (leaf->count < LEAF_KEYS / 2)
        merge_if_sparse(order, place.leaf);
}

static uint64_t bit_of(uint32_t number)
{
    return UINT64_C(1) << number % 64;
}

static bool take_mark(struct key_order *order, uint32_t number)
{
    bool marked = order->unsorted[number / 64] & bit_of(number);

    order->unsorted[number / 64] &= ~bit_of(number);
    order->unsorted_count -= marked;
    return marked;
}

bool key_order_catch_up(struct key_order *order, uint32_t *number, size_t *budget)
{
    while (order->unsorted_count && *number < order->keys->count) {
        uint64_t ahead = order->unsorted[*number / 64] >> *number % 64;
        if (!ahead) {
            *number = (*number | 63) + 1;
            continue;
        }
        if (!*budget)
            return false;
        *budget -= SORTING_COST < *budget ? SORTING_COST : *budget;
        *number += (uint32_t)__builtin_ctzll(ahead);
        struct key key = key_records_get(order->keys, *number);
        insert_at(order, locate(order, key), key.head, *number);
        take_mark(order, *number);
    }
    return true;
}

void key_order_add(struct key_order *order, uint32_t number)
{
    if (number / 64 >= order->unsorted_words) {
        uint32_t had = order->unsorted_words, words = order->keys->capacity / 64 + 1;
        order->unsorted = must_realloc(order->unsorted, words, sizeof *order->unsorted);
        memset(order->unsorted + had, 0, (words - had) * sizeof *order->unsorted);
        order->unsorted_words = words;
    }
    order->unsorted[number / 64] |= bit_of(number);
    order->unsorted_count++;
}

void key_order_remove(struct key_order *order, uint32_t number)
{
    if (!take_mark(order, number))
        remove_at(order, locate(order, key_records_get(order->keys, number)));
}

void key_order_free(struct key_order *order)
{
    free((void *)order->leaves);
    free(order->first_heads);
    free(order->unsorted);
}
