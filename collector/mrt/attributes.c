#include "collector/mrt/attributes.h"

static void put_header(struct buffer *out, uint8_t flags, uint8_t code, size_t length)
{
    bool extended = length > UINT8_MAX || flags & ATTRIBUTE_EXTENDED_LENGTH;

    buffer_put_u8(out, extended ? flags | ATTRIBUTE_EXTENDED_LENGTH : flags);
    buffer_put_u8(out, code);
    if (extended)
        buffer_put_u16(out, (uint16_t)length);
    else
        buffer_put_u8(out, (uint8_t)length);
}

static void put_attribute(struct buffer *out, struct attribute attribute)
{
    put_header(out, attribute.flags, attribute.code, attribute.value.length);
    buffer_put(out, attribute.value.data, attribute.value.length);
}

static void put_next_hop(struct buffer *out, uint8_t code, struct cursor hop)
{
    if (code == ATTRIBUTE_NEXT_HOP) {
        put_header(out, ATTRIBUTE_TRANSITIVE, code, hop.length);
    } else {
        put_header(out, ATTRIBUTE_OPTIONAL, code, 1 + hop.length);
        buffer_put_u8(out, (uint8_t)hop.length);
    }
    buffer_put(out, hop.data, hop.length);
}

static void put_wide_path(struct buffer *out, uint8_t flags, const struct attributes *attributes)
{
    struct as_path_walk walk = as_path_begin(attributes);
    struct buffer path = {0};
    size_t count_at = 0;
    uint32_t asn;

    while (as_path_next(&walk, &asn)) {
        if (!path.length || walk.starts_segment || path.data[count_at] == UINT8_MAX) {
            buffer_put_u8(&path, (uint8_t)walk.type);
            count_at = path.length;
            buffer_put_u8(&path, 0);
        }
        path.data[count_at]++;
        buffer_put_u32(&path, asn);
    }
    put_attribute(out,
                  (struct attribute){flags, ATTRIBUTE_AS_PATH, cursor_of(path.data, path.length)});
    buffer_free(&path);
}

/* RFC 6793, 4.2.3 */
static void put_wide_aggregator(struct buffer *out, uint8_t flags,
                                const struct attributes *attributes)
{
    struct cursor value = attributes->aggregator;
    uint32_t asn = (uint32_t)cursor_number(&value, value.length - 4);

    if (asn == AS_TRANS && attributes->as_width == 2 && attributes->as4_aggregator.length) {
        value = attributes->as4_aggregator;
        asn = cursor_u32(&value);
    }
    put_header(out, flags, ATTRIBUTE_AGGREGATOR, 8);
    buffer_put_u32(out, asn);
    buffer_put_u32(out, cursor_u32(&value));
}

/* A malformed attribute cannot be widened, and goes out as the bytes that came. */
static void put_widened(struct buffer *out, struct attribute attribute,
                        const struct attributes *attributes)
{
    if (attribute.code == ATTRIBUTE_AS_PATH && attributes->as_width == 2 &&
        attributes_have(attributes, ATTRIBUTE_AS_PATH))
        put_wide_path(out, attribute.flags, attributes);
    else if (attribute.code == ATTRIBUTE_AGGREGATOR && attributes->aggregator.length)
        put_wide_aggregator(out, attribute.flags, attributes);
    else if (attribute.code != ATTRIBUTE_AS4_PATH && attribute.code != ATTRIBUTE_AS4_AGGREGATOR)
        put_attribute(out, attribute);
}

void mrt_put_attributes(struct buffer *out, struct family family, struct cursor set)
{
    struct attributes attributes;
    struct attribute attribute;
    struct code_set seen = {0};

    attributes_decode(set, &attributes);
    cursor_u8(&set); /* the AS number width */

    struct cursor hop = cursor_sized8(&set);
    bool plain = family_equal(family, (struct family){AFI_IPV4, SAFI_UNICAST}) && hop.length == 4;
    uint8_t hop_code = plain ? ATTRIBUTE_NEXT_HOP : ATTRIBUTE_MP_REACH;
    while (attribute_next(&set, &attribute)) {
        if (hop.length && attribute.code > hop_code)
            put_next_hop(out, hop_code, cursor_rest(&hop));
        if (code_set_add(&seen, attribute.code)) /* RFC 7606, 3 (g): the first counts */
            put_widened(out, attribute, &attributes);
    }
    if (hop.length)
        put_next_hop(out, hop_code, hop);
}
