#include "sinks/event/members.h"

json_t *object_parse(struct cursor json)
{
    /* jansson refuses integers past 63 bits, which a router's counters may reach. */
    json_t *value = json_loadb((const char *)json.data, json.length, JSON_DECODE_INT_AS_REAL, NULL);

    if (json_is_object(value))
        return value;
    json_decref(value);
    return NULL;
}

const char *field_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));

    return text ? text : "";
}

bool field_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(field_text(object, key), text) == 0;
}

bool field_is_true(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

bool field_has_number(const json_t *object, const char *key)
{
    return json_is_number(json_object_get(object, key));
}

int64_t field_number(const json_t *object, const char *key)
{
    double value = json_number_value(json_object_get(object, key));

    return value > -0x1p53 && value < 0x1p53 ? (int64_t)value : 0;
}

void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, json_string(text));
}
