/* A store's keys in order, so that a scope or a prefix's more-specifics are found without a scan.
 * The order is a sorted array of sorted leaves.
 *
 * Receiving routes needs no order, and keeping one would be a large part of its cost. So a new key
 * is only marked as unsorted, and whoever needs the order calls key_order_catch_up() first. */
#pragma once

#include "collector/rib/key_records.h"

struct key_leaf;

struct key_order {
    const struct key_records *keys;
    struct key_leaf **leaves; /* none is empty */
    uint64_t *first_heads;    /* of each leaf, side by side for the search */
    uint32_t leaf_count, leaf_capacity;
    uint32_t last_leaf; /* where the last search ended, and the next one probably will */
    uint64_t *unsorted; /* a bit for each key number that is yet to get its place */
    uint32_t unsorted_count, unsorted_words;
};

/* Sorts the unsorted keys from `*number` on, which starts at 0. True once it is past the last. */
bool key_order_catch_up(struct key_order *order, uint32_t *number, size_t *budget);

/* Each returns the number of a sorted key, or NO_KEY. */
uint32_t key_order_first_from(struct key_order *order, struct key key);
uint32_t key_order_first_after(struct key_order *order, struct key key);

/* A key is removed while it still has its record. */
void key_order_add(struct key_order *order, uint32_t number);
void key_order_remove(struct key_order *order, uint32_t number);
void key_order_free(struct key_order *order);
