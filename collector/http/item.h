/* The objects that the API lists. They arrive as JSON lines, from sessions or from history. */
#pragma once

#include <stdbool.h>

#include "support/buffer.h"

enum { ITEM_KEY_SIZE = 128 };

struct item {
    struct json_t *fields;
    char *line;              /* as it arrived; NULL once a field has changed */
    char key[ITEM_KEY_SIZE]; /* its place in a list, and the cursor of the page after it */
};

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
void items_reverse(struct items *items);
/* In a sorted list; NULL if no item has the key. */
struct item *items_find(const struct items *items, const char *key);
void items_free(struct items *items);

bool item_has(const struct item *item, const char *name);
/* "" unless the field is text. Valid until the item changes. */
const char *item_text(const struct item *item, const char *name);
/* 0 unless the field is a number. */
int64_t item_number(const struct item *item, const char *name);
bool item_flag(const struct item *item, const char *name);
void item_set_text(struct item *item, const char *name, const char *text);
void item_remove(struct item *item, const char *name);
/* Replaces the object under `name` with its fields. */
void item_flatten(struct item *item, const char *name);

void item_put_json(const struct item *item, struct buffer *out);
/* One field without quotes. A list of plain values is joined by spaces, and anything deeper stays
 * JSON. Writes nothing if the field is absent. */
void item_put_field(const struct item *item, const char *name, struct buffer *out);
