/* Reads an event, or an object of the live state, back from JSON. An absent or mistyped field
 * is never a failure, and `object` may be NULL. set_text() alone changes an object. */
#pragma once

#include <jansson.h>

#include "parsers/cursor.h"

/* NULL unless `json` is one object. Release it with json_decref(). */
json_t *object_parse(struct cursor json);

/* Borrows from the object; "" if absent. */
const char *field_text(const json_t *object, const char *key);
bool field_is(const json_t *object, const char *key, const char *text);
bool field_is_true(const json_t *object, const char *key);
bool field_has_number(const json_t *object, const char *key);
/* 0 if absent. */
int64_t field_number(const json_t *object, const char *key);

/* Adds or replaces a field. The text must be UTF-8. */
void set_text(json_t *object, const char *key, const char *text);
