#include "sinks/delivery/members.h"

#include <jansson.h>
#include <stdio.h>

char *member_text(struct cursor event, const char *key, char text[MEMBER_TEXT_SIZE])
{
    json_t *members =
        json_loadb((const char *)event.data, event.length, JSON_DECODE_INT_AS_REAL, NULL);
    const char *value = json_string_value(json_object_get(members, key));

    snprintf(text, MEMBER_TEXT_SIZE, "%s", value ? value : "");
    json_decref(members);
    return text;
}
