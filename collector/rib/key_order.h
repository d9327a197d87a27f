/* A store's keys in order, so that a scope or a prefix's more-specifics are found without a scan.
 * The order is a sorted array of sorted leaves.
 *
 * Receiving routes needs no order, and keeping one would be a large part of its cost. So a new key
 * is only marked as unsorted, and whoever needs the order calls key_order_catch_up() first. */
#pragma once

#include "collector/rib/key_store.h"

/* Sorts the unsorted keys from `*number` on, which starts at 0. True once it is past the last. */
bool key_order_catch_up(struct key_store *store, uint32_t *number, size_t *budget);

/* Each returns the number of a sorted key, or NO_KEY. */
uint32_t key_order_first_from(struct key_store *store, struct key key);
uint32_t key_order_first_after(struct key_store *store, struct key key);

/* The store itself calls these. */
void key_order_make_room(struct key_order *order, uint32_t old_capacity, uint32_t capacity);
void key_order_add(struct key_order *order, uint32_t number);
void key_order_remove(struct key_store *store, uint32_t number);
void key_order_free(struct key_order *order);
