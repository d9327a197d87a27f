#include "sinks/event/event.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <xxhash.h>

enum { CONNECTION_DIGITS = 16 };

const char *const event_type_names[] = {EVENT_TYPES(AS_NAME) NULL};
const char *const view_names[] = {VIEWS(AS_NAME) NULL};
const char *const route_action_names[] = {"announce", "withdraw", "purge",
                                          "missing",  "forget",   NULL};
const char *const route_change_names[] = {NULL, "added", "changed", "removed", "repeated", "none"};

/* Databases and other collectors hold these values, so the hashed bytes must never change. */
uint64_t router_id_of(const struct event_router *router, bool by_name)
{
    uint8_t address_length = by_name && router->name[0] ? 0 : router->address.length;
    uint8_t bytes[2 + sizeof router->address.octets + ROUTER_NAME_SIZE] = {router->from_wire,
                                                                           address_length};
    uint8_t *end = mempcpy(bytes + 2, router->address.octets, address_length);

    end = mempcpy(end, router->name, strnlen(router->name, ROUTER_NAME_SIZE));
    uint64_t hash = XXH3_64bits(bytes, (size_t)(end - bytes));
    return hash ? hash : 1;
}

char *router_id_format(uint64_t id, char text[ROUTER_ID_SIZE])
{
    snprintf(text, ROUTER_ID_SIZE, "%016" PRIx64, id);
    return id ? text : NULL;
}

char *event_id_format(uint64_t connection, const char *tag, uint64_t number,
                      char text[EVENT_ID_SIZE])
{
    snprintf(text, EVENT_ID_SIZE, "%016" PRIx64 "-%s%" PRIu64, connection, tag, number);
    return text;
}

bool event_id_parse(const char *text, const char *tag, uint64_t *connection, uint64_t *number)
{
    size_t head = CONNECTION_DIGITS + 1 + strlen(tag);
    char again[EVENT_ID_SIZE];

    if (strlen(text) <= head)
        return false;
    *connection = strtoull(text, NULL, 16);
    *number = strtoull(text + head, NULL, 10);
    return strcmp(event_id_format(*connection, tag, *number, again), text) == 0;
}
