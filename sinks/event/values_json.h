/* The parsers' types and the events' common fields, as JSON members. */
#pragma once

#include "parsers/nlri/nlri.h"
#include "sinks/event/event.h"
#include "support/json.h"

/* No address writes nothing. */
BUFFER_INLINE void json_address(struct buffer *out, const char *key, const struct address *address)
{
    if (!address->length)
        return;
    json_key(out, key);
    char *at = (char *)buffer_reserve(out, ADDRESS_TEXT_SIZE + 2);
    size_t length = address_format(address, at + 1);
    at[0] = at[length + 1] = '"';
    out->length += length + 2;
}

BUFFER_INLINE void json_prefix(struct buffer *out, const char *key, const struct prefix *prefix)
{
    if (!prefix->address.length)
        return;
    json_key(out, key);
    char *at = (char *)buffer_reserve(out, PREFIX_TEXT_SIZE + 2);
    size_t length = prefix_format(prefix, at + 1);
    at[0] = at[length + 1] = '"';
    out->length += length + 2;
}

void json_ipv4(struct buffer *out, const char *key, uint32_t ipv4);
void json_rd(struct buffer *out, const char *key, uint64_t rd);
void json_id(struct buffer *out, const char *key, uint64_t connection, const char *tag,
             uint64_t number);
/* afi and safi */
void json_family(struct buffer *out, struct family family);

/* Whom a route event is about. `peer` may be NULL. */
void json_route_source(struct buffer *out, const struct event_router *router,
                       const struct event_peer *peer);
/* The same for every other event, which adds `connection_id` and always has `source`. */
void json_event_source(struct buffer *out, const struct event_router *router,
                       const struct event_peer *peer);

/* Writes what a parser describes. Use as: describe(..., JSON_FIELDS(out)). */
struct json_fields {
    struct fields fields;
    struct buffer *out;
};

struct fields *json_fields_init(struct json_fields *json, struct buffer *out);
#define JSON_FIELDS(buffer) json_fields_init(&(struct json_fields){.out = NULL}, (buffer))
