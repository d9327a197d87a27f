#include "sinks/event/event.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { CONNECTION_DIGITS = 16 };

const char *const event_type_names[] = {EVENT_TYPES(AS_NAME) NULL};
const char *const view_names[] = {VIEWS(AS_NAME) NULL};
const char *const route_action_names[] = {"announce", "withdraw", "purge", NULL};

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
