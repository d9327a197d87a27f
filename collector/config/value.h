/* The value of one setting, from text and back. `field` has the C type that the setting names. */
#pragma once

#include "support/buffer.h"
#include "support/setting.h"

/* Replaces the value, or adds to a list; a pair is "NAME=VALUE" and replaces one of that name.
 * Empty text unsets a text and empties a list. The error never quotes a secret. */
bool value_parse(const struct setting *setting, void *field, const char *text, struct error *error);
/* Frees what the field owns, and leaves it unset. */
void value_clear(const struct setting *setting, void *field);

bool value_is_list(const struct setting *setting);
bool value_is_secret(const struct setting *setting);
/* Secrets too. A list's items are divided by line ends. */
void value_format(const struct setting *setting, const void *field, struct buffer *out);

/* Copies `item`. */
void text_list_add(struct text_list *list, const char *item);
void text_list_clear(struct text_list *list);
