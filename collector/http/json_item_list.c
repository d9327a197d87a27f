#include "collector/http/json_item_list.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/json_split.h"
#include "support/log.h"
#include "support/memory.h"

static void append(struct items *items, const struct item *item)
{
    if (items->count == items->capacity) {
        items->capacity = items->capacity ? items->capacity * 2 : 16;
        items->at = must_realloc(items->at, items->capacity, sizeof *items->at);
    }
    items->at[items->count++] = *item;
}

static void add_object(struct items *items, const char *json)
{
    struct item item;

    if (item_parse(&item, json))
        append(items, &item);
    else
        log_warning("http: left out an unreadable row");
}

void items_parse(struct items *items, struct buffer *lines)
{
    char *rest = NULL;

    buffer_put_u8(lines, '\0');
    for (char *line = strtok_r((char *)lines->data, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest))
        add_object(items, line);
    buffer_free(lines);
}

void items_move(struct items *items, struct items *from)
{
    for (size_t i = 0; i < from->count; i++)
        append(items, &from->at[i]);
    from->count = 0;
    items_free(from);
}

void items_add_members(struct items *items, const struct item *item, const char *name, size_t skip)
{
    const char *at = item_json(item, name);
    struct json_part object;

    if (*at++ != '[')
        return;
    for (size_t i = 0; json_next_part(&at, &object); i++)
        if (i >= skip)
            add_object(items, object.text);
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

void items_sort_by(struct items *items, const char *name)
{
    for (size_t i = 0; i < items->count; i++)
        snprintf(items->at[i].key, ITEM_KEY_SIZE, "%s", item_text(&items->at[i], name));
    items_sort(items);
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
