/* One object that the API lists. It is a single block of about the size of its JSON, where a parsed
 * tree would take six times that, and an export holds ten thousand. */
#pragma once

#include <stdbool.h>

#include "support/buffer.h"

enum { ITEM_KEY_SIZE = 128 };

struct item {
    char *fields; /* three C strings each: name, JSON and text. An empty name ends them */
    char key[ITEM_KEY_SIZE]; /* its place in a list, and the cursor of the page after it */
};

/* False, with nothing to free, unless `json` starts with a whole object. */
bool item_parse(struct item *item, const char *json);
void item_free(struct item *item);

/* "null" if the field is absent. Valid until the item changes. */
const char *item_json(const struct item *item, const char *name);
bool item_has(const struct item *item, const char *name);
/* "" unless the field is text. Valid until the item changes. */
const char *item_text(const struct item *item, const char *name);
/* 0 unless the field is a number. */
int64_t item_number(const struct item *item, const char *name);
bool item_flag(const struct item *item, const char *name);
void item_set_text(struct item *item, const char *name, const char *text);
/* `json` is compact, and no string. */
void item_set_json(struct item *item, const char *name, const char *json);
void item_copy_field(struct item *item, const char *name, const struct item *from,
                     const char *name_there);
void item_remove(struct item *item, const char *name);
/* Replaces the object under `name` with its fields. */
void item_flatten(struct item *item, const char *name);

void item_put_json(const struct item *item, struct buffer *out);
/* One field without quotes. A list of plain values is joined by spaces, and anything deeper stays
 * JSON. Writes nothing if the field is absent. */
void item_put_field(const struct item *item, const char *name, struct buffer *out);
