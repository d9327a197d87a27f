/* Reads an event, or an object of the live state, back from JSON, and words its fields for people.
 * An absent or mistyped field is never a failure, and `object` may be NULL. */
#pragma once

#include "parsers/cursor.h"

typedef struct json_t json_t; /* jansson's */

/* NULL unless `json` is one object. Release it with json_decref(). */
json_t *object_parse(struct cursor json);

/* Borrows from the object; "" if absent. */
const char *field_text(const json_t *object, const char *key);
bool field_is(const json_t *object, const char *key, const char *text);
bool field_has_number(const json_t *object, const char *key);
/* 0 if absent. */
int64_t field_number(const json_t *object, const char *key);

/* Returned by value, so that `phrase_family(event).text` lasts to the end of its statement.
 * Empty where the object lacks the fields. */
struct phrase {
    char text[320];
};

__attribute__((format(printf, 1, 2))) struct phrase phrase_format(const char *format, ...);
/* "42s", "3m05s", "2h07m" or "3d04h". */
struct phrase phrase_duration(int64_t duration_us);
/* The digits of a number field. */
struct phrase phrase_number(const json_t *object, const char *key);
/* "edge1 (192.0.2.1)" */
struct phrase phrase_router(const json_t *object);
/* "192.0.2.2 AS64501", and " RD 64500:2" if it has one. */
struct phrase phrase_peer(const json_t *object);
/* "ipv4-unicast", or "afi-3-safi-9" for a family without a name. */
struct phrase phrase_family(const json_t *object);
/* "40 of 100": the routes still stale. */
struct phrase phrase_stale(const json_t *object);
/* How long the window or request has been open. */
struct phrase phrase_open(const json_t *object);
