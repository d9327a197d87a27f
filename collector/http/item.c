#include "collector/http/item.h"

#include <jansson.h>
#include <stdlib.h>

#include "support/log.h"
#include "support/memory.h"

static struct item *append(struct items *items, json_t *fields, char *line)
{
    if (items->count == items->capacity) {
        items->capacity = items->capacity ? items->capacity * 2 : 16;
        items->at = must_realloc(items->at, items->capacity, sizeof *items->at);
    }
    struct item *item = &items->at[items->count++];
    *item = (struct item){.fields = fields};
    item->line = line;
    return item;
}

static void add_line(struct items *items, const char *line)
{
    json_error_t problem;
    json_t *fields = json_loads(line, 0, &problem);

    /* jansson stops at 63 bits. The line itself keeps such a number exact. */
    if (!fields && json_error_code(&problem) == json_error_numeric_overflow)
        fields = json_loads(line, JSON_DECODE_INT_AS_REAL, &problem);
    if (fields)
        append(items, fields, must_strdup(line));
    else
        log_warning("http: left out an unreadable row: %s", problem.text);
}

void items_parse(struct items *items, struct buffer *lines)
{
    char *rest = NULL;

    buffer_put_u8(lines, '\0');
    for (char *line = strtok_r((char *)lines->data, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest))
        add_line(items, line);
    buffer_free(lines);
}

void items_move(struct items *items, struct items *from)
{
    for (size_t i = 0; i < from->count; i++)
        *append(items, NULL, NULL) = from->at[i];
    from->count = 0;
    items_free(from);
}

void items_add_members(struct items *items, const struct item *item, const char *name, size_t skip)
{
    const json_t *list = json_object_get(item->fields, name);

    for (size_t i = skip; i < json_array_size(list); i++)
        append(items, json_deep_copy(json_array_get(list, i)), NULL);
}

static void item_free(struct item *item)
{
    json_decref(item->fields);
    free(item->line);
}

void items_keep(struct items *items, bool (*wanted)(const struct item *, const void *context),
                const void *context)
{
    size_t kept = 0;

    for (size_t i = 0; i < items->count; i++) {
        if (wanted(&items->at[i], context))
            items->at[kept++] = items->at[i];
        else
            item_free(&items->at[i]);
    }
    items->count = kept;
}

static int compare_with_key(const void *key, const void *item)
{
    return strcmp(key, ((const struct item *)item)->key);
}

static int compare_items(const void *a, const void *b)
{
    return compare_with_key(((const struct item *)a)->key, b);
}

void items_sort(struct items *items)
{
    if (items->count)
        qsort(items->at, items->count, sizeof *items->at, compare_items);
}

void items_reverse(struct items *items)
{
    for (size_t low = 0, high = items->count; low + 1 < high; low++, high--) {
        struct item moved = items->at[low];
        items->at[low] = items->at[high - 1];
        items->at[high - 1] = moved;
    }
}

struct item *items_find(const struct items *items, const char *key)
{
    if (!items->count)
        return NULL;
    return bsearch(key, items->at, items->count, sizeof *items->at, compare_with_key);
}

void items_free(struct items *items)
{
    for (size_t i = 0; i < items->count; i++)
        item_free(&items->at[i]);
    free(items->at);
    *items = (struct items){0};
}

bool item_has(const struct item *item, const char *name)
{
    const json_t *value = json_object_get(item->fields, name);

    return value && !json_is_null(value);
}

const char *item_text(const struct item *item, const char *name)
{
    const char *text = json_string_value(json_object_get(item->fields, name));

    return text ? text : "";
}

int64_t item_number(const struct item *item, const char *name)
{
    return (int64_t)json_number_value(json_object_get(item->fields, name));
}

bool item_flag(const struct item *item, const char *name)
{
    const json_t *value = json_object_get(item->fields, name);

    return json_is_true(value);
}

static void forget_line(struct item *item)
{
    free(item->line);
    item->line = NULL;
}

void item_set_text(struct item *item, const char *name, const char *text)
{
    json_object_set_new(item->fields, name, json_string(text));
    forget_line(item);
}

void item_remove(struct item *item, const char *name)
{
    if (json_object_del(item->fields, name) == 0)
        forget_line(item);
}

void item_flatten(struct item *item, const char *name)
{
    json_object_update_missing(item->fields, json_object_get(item->fields, name));
    item_remove(item, name);
}

static int put_piece(const char *piece, size_t length, void *out)
{
    buffer_put(out, piece, length);
    return 0;
}

static void put_json(const json_t *value, struct buffer *out)
{
    json_dump_callback(value, put_piece, out,
                       JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}

void item_put_json(const struct item *item, struct buffer *out)
{
    if (item->line)
        buffer_put_text(out, item->line);
    else
        put_json(item->fields, out);
}

static void put_unquoted(const json_t *value, struct buffer *out)
{
    if (json_is_string(value))
        buffer_put_text(out, json_string_value(value));
    else if (value && !json_is_null(value))
        put_json(value, out);
}

void item_put_field(const struct item *item, const char *name, struct buffer *out)
{
    const json_t *value = json_object_get(item->fields, name), *first = json_array_get(value, 0);

    if (!json_is_array(value) || json_is_object(first)) {
        put_unquoted(value, out);
        return;
    }
    for (size_t i = 0; i < json_array_size(value); i++) {
        if (i)
            buffer_put_u8(out, ' ');
        put_unquoted(json_array_get(value, i), out);
    }
}
