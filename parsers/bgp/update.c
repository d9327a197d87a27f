#include "parsers/bgp/update.h"

enum { WITHDRAWN, MP_UNREACH, MP_REACH, ANNOUNCED, PART_COUNT };

/* RFC 4760, 3 and 4 */
static const char *read_multiprotocol(struct cursor value, struct update_part *part)
{
    if (part->nlri.data) /* RFC 7606, 3 (g) */
        return "it has two MP_REACH_NLRI or MP_UNREACH_NLRI attributes";
    part->multiprotocol = true;
    part->family.afi = cursor_u16(&value);
    part->family.safi = cursor_u8(&value);
    if (!part->withdrawal) {
        part->next_hop = cursor_sized8(&value);
        part->has_next_hop = true;
        cursor_u8(&value);
    }
    part->nlri = cursor_rest(&value);
    return value.failed ? "its MP_REACH_NLRI or MP_UNREACH_NLRI is cut short" : NULL;
}

static bool is_multiprotocol(uint8_t code)
{
    return code == ATTRIBUTE_MP_REACH || code == ATTRIBUTE_MP_UNREACH;
}

/* RFC 7606, 4: the routes outside the list are still found, but not those in or after `broken`.
 * An UPDATE is meant to carry routes in one place only (5.1). */
static const char *note_overrun(struct bgp_update *update, const struct attribute *broken)
{
    const struct update_part *parts = update->parts;

    update->routes_hidden |= is_multiprotocol(broken->code) ||
                             (!parts[ANNOUNCED].nlri.length && !parts[MP_REACH].nlri.length);
    return "an attribute overruns the attribute list";
}

static const char *read_attributes(struct bgp_update *update)
{
    struct update_part *parts = update->parts;
    struct cursor list = update->attributes, rest = list;
    struct attribute attribute = {0};
    const char *fault = NULL;

    for (; attribute_next(&list, &attribute); rest = list) {
        if (is_multiprotocol(attribute.code)) {
            const char *found = read_multiprotocol(
                attribute.value,
                &parts[attribute.code == ATTRIBUTE_MP_REACH ? MP_REACH : MP_UNREACH]);
            fault = fault ? fault : found;
        } else if (attribute.code == ATTRIBUTE_AS_PATH && !update->as_path.data) {
            update->as_path = attribute.value;
        } else if (attribute.code == ATTRIBUTE_NEXT_HOP && !parts[ANNOUNCED].has_next_hop) {
            parts[ANNOUNCED].has_next_hop = attribute.value.length <= UINT8_MAX;
            if (parts[ANNOUNCED].has_next_hop)
                parts[ANNOUNCED].next_hop = attribute.value;
        }
    }
    update->routes_hidden = fault;
    if (!list.failed)
        return fault;
    update->attributes = cursor_between(update->attributes, &rest);
    return note_overrun(update, &attribute);
}

/* RFC 4724, 2: a marker has no attributes, or MP_UNREACH_NLRI alone. */
static bool has_marker_attributes(struct cursor list)
{
    struct attribute first;

    return !attribute_next(&list, &first) || (first.code == ATTRIBUTE_MP_UNREACH && !list.length);
}

static void drop_empty_parts(struct bgp_update *update)
{
    const struct update_part *unreach = &update->parts[MP_UNREACH];

    update->end_of_rib_family = update->parts[unreach->nlri.data ? MP_UNREACH : WITHDRAWN].family;
    for (size_t i = 0; i < PART_COUNT; i++)
        if (update->parts[i].nlri.length)
            update->parts[update->part_count++] = update->parts[i];
    update->end_of_rib = !update->part_count && has_marker_attributes(update->attributes);
}

const char *bgp_update_read(struct cursor body, struct bgp_update *update)
{
    const struct family ipv4 = {AFI_IPV4, SAFI_UNICAST};

    /* Member by member, since clearing the whole takes x86-64 a slow string instruction. */
    update->parts[WITHDRAWN] = (struct update_part){ipv4, .withdrawal = true};
    update->parts[MP_UNREACH] = (struct update_part){.withdrawal = true};
    update->parts[MP_REACH] = (struct update_part){0};
    update->parts[ANNOUNCED] = (struct update_part){.family = ipv4};
    update->part_count = 0;
    update->as_path = (struct cursor){0};
    update->end_of_rib = false;
    update->end_of_rib_family = (struct family){0};
    update->parts[WITHDRAWN].nlri = cursor_sized16(&body);
    update->attributes = cursor_sized16(&body);
    update->parts[ANNOUNCED].nlri = cursor_rest(&body);
    update->routes_hidden = body.failed;
    if (body.failed)
        return "its withdrawn routes or attributes overrun the message";

    const char *fault = read_attributes(update);
    drop_empty_parts(update);
    update->end_of_rib &= !fault;
    return fault;
}

static uint8_t *put(uint8_t *at, struct cursor bytes)
{
    return bytes.length ? mempcpy(at, bytes.data, bytes.length) : at;
}

size_t bgp_update_write_set(const struct bgp_update *update, const struct update_part *part,
                            uint8_t as_width, uint8_t *set)
{
    struct cursor list = update->attributes, kept = list;
    struct attribute attribute;
    uint8_t *at = set;

    *at++ = as_width;
    *at++ = (uint8_t)part->next_hop.length;
    at = put(at, part->next_hop);
    for (struct cursor before = list; attribute_next(&list, &attribute); before = list) {
        if (attribute.code == ATTRIBUTE_NEXT_HOP || is_multiprotocol(attribute.code)) {
            at = put(at, cursor_between(kept, &before));
            kept = list;
        }
    }
    return (size_t)(put(at, kept) - set);
}

size_t attribute_set_discard(uint8_t *set, size_t length, struct code_set codes)
{
    struct cursor list = cursor_of(set, length);
    struct attribute attribute;

    cursor_u8(&list);     /* the AS number width */
    cursor_sized8(&list); /* the next hop */
    length -= list.length;
    for (struct cursor before = list; attribute_next(&list, &attribute); before = list) {
        struct cursor whole = cursor_between(before, &list);
        if (!code_set_add(&codes, attribute.code))
            continue;
        memmove(set + length, whole.data, whole.length);
        length += whole.length;
    }
    return length;
}

struct code_set bgp_update_placeholders(const struct bgp_update *update)
{
    struct cursor list = update->attributes;
    struct code_set codes = {0};
    struct attribute attribute;

    while (attribute_next(&list, &attribute))
        if (!attribute.value.length &&
            (attribute.code == ATTRIBUTE_ORIGIN || attribute.code == ATTRIBUTE_LOCAL_PREF))
            code_set_add(&codes, attribute.code);
    return codes;
}
