/* Added and removed routes are grouped by their origin AS. Changed ones are grouped by what a
 * policy did to them: which attributes differ, and what each gained. A single value gains its new
 * value, and a list the elements that it did not have. So one prepend, or one added community,
 * makes one group of routes whose paths have nothing else in common.
 *
 * Attributes are compared as the JSON that events have, so each one that the parsers know is
 * covered. What a group's routes had before may vary; `variant` lets a query see whether it does.
 */
#include "sinks/history/grouping.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include <xxhash.h>

#include "parsers/attributes/origin_asn.h"
#include "sinks/event/route_json.h"
#include "support/json.h"
#include "support/json_split.h"
#include "support/memory.h"

/* An object's member, or a list's element, which is its own `name`. */
struct listed_part {
    struct json_part name, value;
    size_t place;
};

static const struct json_part absent = {"null", 4};

static int compare_text(struct json_part a, struct json_part b)
{
    int order = memcmp(a.text, b.text, MIN(a.length, b.length));

    return order ? order : (a.length > b.length) - (a.length < b.length);
}

static int by_place(const void *a, const void *b)
{
    size_t first = ((const struct listed_part *)a)->place;
    size_t second = ((const struct listed_part *)b)->place;

    return (first > second) - (first < second);
}

/* Of equal elements the last are paired first, because a prepend adds to the front. */
static int by_name(const void *a, const void *b)
{
    int order =
        compare_text(((const struct listed_part *)a)->name, ((const struct listed_part *)b)->name);

    return order ? order : by_place(b, a);
}

static void sort(struct part_list *list, int (*compare)(const void *, const void *))
{
    if (list->count > 1)
        qsort(list->at, list->count, sizeof *list->at, compare);
}

/* Lists the parts of an object or a list by name. Any other value has none. */
static void split(const char *json, struct part_list *list)
{
    const char *at = json + 1;
    struct listed_part part = {0};

    for (list->count = 0; (*json == '{' || *json == '[') && json_next_part(&at, &part.name);
         part.place++) {
        part.value = part.name;
        if (*json == '{')
            json_next_part(&at, &part.value);
        if (list->count == list->capacity) {
            list->capacity = MAX(list->capacity * 2, 16);
            list->at = must_realloc(list->at, list->capacity, sizeof *list->at);
        }
        list->at[list->count++] = part;
    }
    sort(list, by_name);
}

/* Which of two sorted lists is to give its next part: below 0 for `a`, and 0 for both. */
static int next_of(const struct part_list *a, size_t i, const struct part_list *b, size_t j)
{
    if (i == a->count || j == b->count)
        return i == a->count ? 1 : -1;
    return compare_text(a->at[i].name, b->at[j].name);
}

static void keep_unshared(struct part_list *a, struct part_list *b)
{
    size_t kept_a = 0, kept_b = 0;

    for (size_t i = 0, j = 0; i < a->count || j < b->count;) {
        int order = next_of(a, i, b, j);
        if (order < 0)
            a->at[kept_a++] = a->at[i];
        if (order > 0)
            b->at[kept_b++] = b->at[j];
        i += order <= 0;
        j += order >= 0;
    }
    a->count = kept_a;
    b->count = kept_b;
}

/* Writes the elements in the order that they had. Returns where the list starts in `out`. */
static size_t put_elements(struct buffer *out, const char *key, struct part_list *elements)
{
    json_open_list(out, key);
    size_t start = out->length - 1;

    sort(elements, by_place);
    for (size_t i = 0; i < elements->count; i++)
        json_raw(out, NULL, elements->at[i].value.text, elements->at[i].value.length);
    json_close_list(out);
    return start;
}

static void put_hash(struct buffer *out, const void *text, size_t length)
{
    buffer_format(out, "%0*" PRIx32, VARIANT_DIGITS, (uint32_t)XXH3_64bits(text, length));
}

static void put_list_difference(struct grouping *grouping, struct json_part before,
                                struct json_part after)
{
    struct buffer *out = &grouping->differences;

    split(before.text, &grouping->old_elements);
    split(after.text, &grouping->new_elements);
    keep_unshared(&grouping->old_elements, &grouping->new_elements);

    size_t added = put_elements(out, "added", &grouping->new_elements);
    buffer_put(&grouping->gains, out->data + added, out->length - added);
    size_t removed = put_elements(out, "removed", &grouping->old_elements);
    put_hash(&grouping->variant, out->data + removed, out->length - removed);
    put_hash(&grouping->list_hashes, before.text, before.length);
    put_hash(&grouping->list_hashes, after.text, after.length);
}

static void put_difference(struct grouping *grouping, struct json_part name,
                           struct json_part before, struct json_part after)
{
    struct buffer *out = &grouping->differences;

    json_open(out, NULL);
    json_raw(out, "attribute", name.text, name.length);
    json_raw(out, "before", before.text, before.length);
    json_raw(out, "after", after.text, after.length);
    buffer_put(&grouping->gains, name.text, name.length);
    if (*before.text == '[' || *after.text == '[') {
        put_list_difference(grouping, before, after);
    } else {
        buffer_put(&grouping->gains, after.text, after.length);
        put_hash(&grouping->variant, before.text, before.length);
    }
    json_close(out);
}

static bool is_named(struct json_part name, const char *quoted)
{
    return !compare_text(name, (struct json_part){quoted, strlen(quoted)});
}

static void put_differences(struct grouping *grouping)
{
    const struct part_list *old = &grouping->old_members, *new = &grouping->new_members;
    bool path_differs = false;

    grouping->gains.length = grouping->list_hashes.length = 0;
    json_open_list(&grouping->differences, NULL);
    for (size_t i = 0, j = 0; i < old->count || j < new->count;) {
        int order = next_of(old, i, new, j);
        struct json_part name = order <= 0 ? old->at[i].name : new->at[j].name;
        struct json_part before = order <= 0 ? old->at[i++].value : absent;
        struct json_part after = order >= 0 ? new->at[j++].value : absent;

        /* The segments say the same as the path, and would part the routes that have an AS_SET. */
        if (!compare_text(before, after) ||
            (path_differs && is_named(name, "\"as_path_segments\"")))
            continue;
        path_differs |= is_named(name, "\"as_path\"");
        put_difference(grouping, name, before, after);
    }
    json_close_list(&grouping->differences);
    buffer_put(&grouping->variant, grouping->list_hashes.data, grouping->list_hashes.length);
}

static void list_members(struct cursor set, struct buffer *json, struct part_list *members)
{
    json->length = 0;
    json_attribute_object(json, set);
    split(buffer_text(json), members);
}

static void find_origin(struct grouping *grouping, struct cursor set)
{
    struct attributes attributes = {0};

    if (set.length)
        attributes_decode(set, &attributes);
    grouping->has_origin = as_path_origin(&attributes, &grouping->origin_asn);
}

void grouping_of(struct grouping *grouping, const struct route_group *routes)
{
    grouping->differences.length = grouping->variant.length = 0;
    find_origin(grouping, routes->change == CHANGE_REMOVED ? routes->previous : routes->attributes);
    if (routes->change == CHANGE_CHANGED) {
        list_members(routes->previous, &grouping->before, &grouping->old_members);
        list_members(routes->attributes, &grouping->after, &grouping->new_members);
        put_differences(grouping);
        snprintf(grouping->key, sizeof grouping->key, "%016" PRIx64,
                 XXH3_64bits(grouping->gains.data, grouping->gains.length));
    } else if (grouping->has_origin) {
        snprintf(grouping->key, sizeof grouping->key, "as%" PRIu32, grouping->origin_asn);
    } else {
        snprintf(grouping->key, sizeof grouping->key, "none");
    }
}

void grouping_free(struct grouping *grouping)
{
    buffer_free(&grouping->differences);
    buffer_free(&grouping->variant);
    buffer_free(&grouping->before);
    buffer_free(&grouping->after);
    buffer_free(&grouping->gains);
    buffer_free(&grouping->list_hashes);
    free(grouping->old_members.at);
    free(grouping->new_members.at);
    free(grouping->old_elements.at);
    free(grouping->new_elements.at);
}
