#include "collector/http/json_item.h"

#include <jansson.h>
#include <stdlib.h>

#include "support/json.h"
#include "support/json_split.h"
#include "support/memory.h"

struct field {
    const char *name, *json, *text;
};

static bool next_field(const char **at, struct field *field)
{
    if (!**at)
        return false;
    field->name = *at;
    field->json = strchr(field->name, '\0') + 1;
    field->text = strchr(field->json, '\0') + 1;
    *at = strchr(field->text, '\0') + 1;
    return true;
}

static struct field find(const struct item *item, const char *name)
{
    struct field field;

    for (const char *at = item->fields; next_field(&at, &field);)
        if (strcmp(field.name, name) == 0)
            return field;
    return (struct field){name, "null", ""};
}

static void put_unquoted(struct buffer *out, struct json_part string)
{
    if (!memchr(string.text, '\\', string.length)) {
        buffer_put(out, string.text + 1, string.length - 2);
        return;
    }
    json_t *value = json_loadb(string.text, string.length, JSON_DECODE_ANY, NULL);
    buffer_put_text(out, value ? json_string_value(value) : "");
    json_decref(value);
}

/* False unless `at` starts with a whole object. */
static bool put_fields_of(struct buffer *out, const char *at)
{
    struct json_part name, value;

    if (*at++ != '{')
        return false;
    while (json_next_part(&at, &name)) {
        if (*name.text != '"' || name.length == 2 || !json_next_part(&at, &value))
            return false;
        buffer_put(out, name.text + 1, name.length - 2);
        buffer_put_u8(out, '\0');
        json_put_compact(out, value);
        buffer_put_u8(out, '\0');
        if (*value.text == '"')
            put_unquoted(out, value);
        buffer_put_u8(out, '\0');
    }
    return *at == '}';
}

static void put_fields_but(struct buffer *out, const struct item *item, const char *name)
{
    struct field field;

    for (const char *at = item->fields; next_field(&at, &field);)
        if (strcmp(field.name, name) != 0)
            buffer_put(out, field.name, (size_t)(at - field.name));
}

/* Frees `fields`. */
static void replace_fields(struct item *item, struct buffer *fields)
{
    buffer_put_u8(fields, '\0');
    free(item->fields);
    item->fields = must_copy(fields->data, fields->length);
    buffer_free(fields);
}

bool item_parse(struct item *item, const char *json)
{
    struct buffer fields = {0};

    *item = (struct item){0};
    if (put_fields_of(&fields, json))
        replace_fields(item, &fields);
    buffer_free(&fields);
    return item->fields;
}

void item_free(struct item *item)
{
    free(item->fields);
}

const char *item_json(const struct item *item, const char *name)
{
    return find(item, name).json;
}

bool item_has(const struct item *item, const char *name)
{
    return strcmp(item_json(item, name), "null") != 0;
}

const char *item_text(const struct item *item, const char *name)
{
    return find(item, name).text;
}

int64_t item_number(const struct item *item, const char *name)
{
    return strtoll(item_json(item, name), NULL, 10);
}

bool item_flag(const struct item *item, const char *name)
{
    return strcmp(item_json(item, name), "true") == 0;
}

static void set_field(struct item *item, struct field field)
{
    struct buffer fields = {0};

    put_fields_but(&fields, item, field.name);
    buffer_put(&fields, field.name, strlen(field.name) + 1);
    buffer_put(&fields, field.json, strlen(field.json) + 1);
    buffer_put(&fields, field.text, strlen(field.text) + 1);
    replace_fields(item, &fields);
}

void item_set_text(struct item *item, const char *name, const char *text)
{
    struct buffer json = {0};

    json_put_string(&json, text, strlen(text));
    set_field(item, (struct field){name, buffer_text(&json), text});
    buffer_free(&json);
}

void item_set_json(struct item *item, const char *name, const char *json)
{
    set_field(item, (struct field){name, json, ""});
}

void item_copy_field(struct item *item, const char *name, const struct item *from,
                     const char *name_there)
{
    struct field field = find(from, name_there);

    field.name = name;
    set_field(item, field);
}

void item_remove(struct item *item, const char *name)
{
    struct buffer fields = {0};

    put_fields_but(&fields, item, name);
    replace_fields(item, &fields);
}

void item_flatten(struct item *item, const char *name)
{
    struct buffer fields = {0};
    struct item inner;
    struct field field;

    put_fields_but(&fields, item, name);
    if (item_parse(&inner, item_json(item, name))) {
        for (const char *at = inner.fields; next_field(&at, &field);)
            if (!item_has(item, field.name))
                buffer_put(&fields, field.name, (size_t)(at - field.name));
        item_free(&inner);
    }
    replace_fields(item, &fields);
}

void item_put_json(const struct item *item, struct buffer *out)
{
    struct field field;

    buffer_put_u8(out, '{');
    for (const char *at = item->fields; next_field(&at, &field);)
        json_raw(out, field.name, field.json, strlen(field.json));
    json_close(out);
}

static void put_plain(struct buffer *out, struct json_part value)
{
    if (*value.text == '"')
        put_unquoted(out, value);
    else if (*value.text != 'n')
        buffer_put(out, value.text, value.length);
}

void item_put_field(const struct item *item, const char *name, struct buffer *out)
{
    const char *json = item_json(item, name), *at = json + 1;
    struct json_part value;

    if (*json != '[' || *at == '{') {
        put_plain(out, (struct json_part){json, strlen(json)});
        return;
    }
    for (size_t i = 0; json_next_part(&at, &value); i++) {
        if (i)
            buffer_put_u8(out, ' ');
        put_plain(out, value);
    }
}
