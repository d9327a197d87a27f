#include "parsers/bgp/update.h"

enum { WITHDRAWN, MP_UNREACH, MP_REACH, ANNOUNCED, PART_COUNT };

/* RFC 4760, 3 and 4 */
static const char *read_multiprotocol(struct cursor value, struct update_part *part)
{
    if (part->nlri.data) /* RFC 7606, 3 (g) */
        return "it has two MP_REACH_NLRI or MP_UNREACH_NLRI attributes";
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

static const char *read_attributes(struct bgp_update *update)
{
    struct update_part *parts = update->parts;
    struct cursor list = update->attributes;
    struct attribute attribute;
    const char *fault = NULL;

    while (!fault && attribute_next(&list, &attribute)) {
        if (attribute.code == ATTRIBUTE_MP_REACH) {
            fault = read_multiprotocol(attribute.value, &parts[MP_REACH]);
        } else if (attribute.code == ATTRIBUTE_MP_UNREACH) {
            fault = read_multiprotocol(attribute.value, &parts[MP_UNREACH]);
        } else if (attribute.code == ATTRIBUTE_AS_PATH && !update->as_path.data) {
            update->as_path = attribute.value;
        } else if (attribute.code == ATTRIBUTE_NEXT_HOP && !parts[ANNOUNCED].has_next_hop) {
            parts[ANNOUNCED].has_next_hop = attribute.value.length <= UINT8_MAX;
            if (parts[ANNOUNCED].has_next_hop)
                parts[ANNOUNCED].next_hop = attribute.value;
        }
    }
    return list.failed ? "an attribute overruns the attribute list" : fault;
}

static void drop_empty_parts(struct bgp_update *update)
{
    const struct update_part *unreach = &update->parts[MP_UNREACH];
    bool marker_shaped =
        !update->attributes.length || (unreach->nlri.data && !update->parts[MP_REACH].has_next_hop);

    update->end_of_rib_family = update->parts[unreach->nlri.data ? MP_UNREACH : WITHDRAWN].family;
    for (size_t i = 0; i < PART_COUNT; i++)
        if (update->parts[i].nlri.length)
            update->parts[update->part_count++] = update->parts[i];
    update->end_of_rib = marker_shaped && !update->part_count;
}

const char *bgp_update_read(struct cursor body, struct bgp_update *update)
{
    const struct family ipv4 = {AFI_IPV4, SAFI_UNICAST};

    *update = (struct bgp_update){.parts = {[WITHDRAWN] = {ipv4, .withdrawal = true},
                                            [MP_UNREACH] = {.withdrawal = true},
                                            [ANNOUNCED] = {ipv4}}};
    update->parts[WITHDRAWN].nlri = cursor_sized16(&body);
    update->attributes = cursor_sized16(&body);
    update->parts[ANNOUNCED].nlri = cursor_rest(&body);
    if (body.failed)
        return "its withdrawn routes or attributes overrun the message";

    const char *fault = read_attributes(update);
    drop_empty_parts(update);
    update->end_of_rib &= !fault;
    return fault;
}

uint8_t bgp_update_as_width(const struct bgp_update *update, uint8_t expected)
{
    uint8_t other = expected == 4 ? 2 : 4;

    if (as_path_valid(update->as_path, expected) || !as_path_valid(update->as_path, other))
        return expected;
    return other;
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
        if (attribute.code == ATTRIBUTE_NEXT_HOP || attribute.code == ATTRIBUTE_MP_REACH ||
            attribute.code == ATTRIBUTE_MP_UNREACH) {
            at = put(at, cursor_between(kept, &before));
            kept = list;
        }
    }
    return (size_t)(put(at, kept) - set);
}
