/* Lists of items, which arrive as JSON lines from sessions or from history. */
#pragma once

#include "collector/http/json_item.h"

/* {0} is an empty list. Adding to it moves the items. */
struct items {
    struct item *at;
    size_t count, capacity;
};

/* Appends an item per line, and frees `lines`. */
void items_parse(struct items *items, struct buffer *lines);
/* Appends all of `from`, and leaves that empty. */
void items_move(struct items *items, struct items *from);
/* Appends an item per object in the list that `item` has under `name`, but the first `skip`. */
void items_add_members(struct items *items, const struct item *item, const char *name, size_t skip);
void items_keep(struct items *items, bool (*wanted)(const struct item *, const void *context),
                const void *context);
/* By ascending key. */
void items_sort(struct items *items);
/* Makes a text field the key of each, and sorts them. */
void items_sort_by(struct items *items, const char *name);
void items_reverse(struct items *items);
/* In a sorted list; NULL if no item has the key. */
struct item *items_find(const struct items *items, const char *key);
void items_free(struct items *items);
