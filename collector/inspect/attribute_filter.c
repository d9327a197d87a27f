#include "collector/inspect/attribute_filter.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "parsers/attributes/describers.h"
#include "parsers/attributes/origin_asn.h"
#include "support/buffer.h"
#include "support/list.h"
#include "support/memory.h"

/* RFC 1997, 3765, 7999 and 8326 */
static const char *const well_known[][2] = {
    {"no-export", "65535:65281"},
    {"no-advertise", "65535:65282"},
    {"no-export-subconfed", "65535:65283"},
    {"no-peer", "65535:65284"},
    {"blackhole", "65535:666"},
    {"graceful-shutdown", "65535:0"},
};

/* Returns how many numbers there are between colons, or 0 for anything else. */
static size_t read_numbers(const char *text, uint32_t numbers[3])
{
    for (size_t count = 0; count < 3 && isdigit((unsigned char)*text);) {
        char *end;
        unsigned long long number = strtoull(text, &end, 10);

        if (number > UINT32_MAX || (*end && *end != ':'))
            return 0;
        numbers[count++] = (uint32_t)number;
        if (!*end)
            return count;
        text = end + 1;
    }
    return 0;
}

static bool looks_extended(const char *text)
{
    return strlen(text) < COMMUNITY_TEXT_SIZE &&
           (extended_community_is_named(text) || strncmp(text, "0x", 2) == 0);
}

bool community_parse(const char *text, struct community *community)
{
    uint32_t numbers[3];

    for (size_t i = 0; i < COUNT_OF(well_known); i++)
        if (strcasecmp(text, well_known[i][0]) == 0)
            text = well_known[i][1];
    *community = (struct community){0};

    size_t count = read_numbers(text, numbers);
    if (count == 2 && numbers[0] <= UINT16_MAX && numbers[1] <= UINT16_MAX) {
        community->length = 4;
        store_u32(community->octets, numbers[0] << 16 | numbers[1]);
    } else if (count == 3) {
        community->length = 12;
        for (size_t i = 0; i < count; i++)
            store_u32(community->octets + 4 * i, numbers[i]);
    } else if (looks_extended(text)) {
        snprintf(community->text, sizeof community->text, "%s", text);
    }
    return community->length || *community->text;
}

struct word_hunt {
    struct fields fields;
    const char *wanted;
    bool found;
};

static void compare_word(struct fields *fields, const char *name, const char *text)
{
    struct word_hunt *hunt = OWNER(fields, struct word_hunt, fields);

    (void)name;
    hunt->found |= text && strcasecmp(text, hunt->wanted) == 0;
}

static bool has_extended(const struct attributes *attributes, const char *text)
{
    struct word_hunt hunt = {fields_ignored(), text, false};
    struct cursor list = attributes->list;
    struct attribute attribute;

    hunt.fields.word = compare_word;
    while (attribute_next(&list, &attribute)) {
        if (attribute.code == ATTRIBUTE_EXTENDED_COMMUNITIES && attribute.value.length % 8 == 0)
            extended_communities_describe(&attribute.value, attributes, &hunt.fields);
        if (attribute.code == ATTRIBUTE_IPV6_COMMUNITIES && attribute.value.length % 20 == 0)
            ipv6_communities_describe(&attribute.value, attributes, &hunt.fields);
    }
    return hunt.found;
}

static bool has_community(const struct attributes *attributes, const struct community *community)
{
    struct cursor list =
        community->length == 4 ? attributes->communities : attributes->large_communities;

    if (!community->length)
        return has_extended(attributes, community->text);
    while (list.length >= community->length)
        if (memcmp(cursor_take(&list, community->length).data, community->octets,
                   community->length) == 0)
            return true;
    return false;
}

static bool has_in_path(const struct attributes *attributes, uint32_t wanted)
{
    struct as_path_walk walk = as_path_begin(attributes);

    for (uint32_t asn; as_path_next(&walk, &asn);)
        if (asn == wanted)
            return true;
    return false;
}

bool attribute_filter_takes(const struct attribute_filter *filter, struct cursor set)
{
    struct attributes attributes;
    uint32_t origin;

    if (attribute_filter_is_empty(filter) || !set.length)
        return attribute_filter_is_empty(filter);
    attributes_decode(set, &attributes);
    return (!filter->has_origin_asn ||
            (as_path_origin(&attributes, &origin) && origin == filter->origin_asn)) &&
           (!filter->has_path_asn || has_in_path(&attributes, filter->path_asn)) &&
           (!filter->has_community || has_community(&attributes, &filter->community)) &&
           (!filter->next_hop.length || address_equal(&filter->next_hop, &attributes.next_hop) ||
            address_equal(&filter->next_hop, &attributes.next_hop_link_local));
}
