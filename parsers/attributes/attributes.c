#include "parsers/attributes/classes.h"

enum { RD_OCTETS = 8 };

/* By length, not by family (RFC 4659, 3.2.1; RFC 8950, 3): routers mix them all. */
static void decode_next_hop(struct cursor hop, struct attributes *attributes)
{
    size_t length = hop.length;
    bool has_rd = length == 8 || length == 12 || length == 24 || length == 48;
    size_t rd_octets = has_rd ? RD_OCTETS : 0;

    if (length != rd_octets && !next_hop_holds_address(length)) {
        attributes->odd_next_hop = hop;
        attributes->has_further = true;
        return;
    }
    cursor_skip(&hop, rd_octets);
    attributes->next_hop = address_read(&hop, hop.length < 16 ? hop.length : 16);
    if (hop.length) {
        cursor_skip(&hop, rd_octets);
        attributes->next_hop_link_local = address_read(&hop, 16);
        attributes->has_further = true;
    }
}

/* RFC 7606, 3 (g): of an attribute that comes twice, the first counts. */
static bool is_repeat(struct code_set *seen, uint8_t code)
{
    return !code_set_add(seen, code);
}

bool attribute_describes_cleanly(uint8_t code, struct cursor value,
                                 const struct attributes *attributes)
{
    struct fields ignored = fields_ignored();

    attribute_classes[code].describe(&value, attributes, &ignored);
    return cursor_finished(&value);
}

static void decode_attribute(uint8_t flags, uint8_t code, struct cursor value,
                             struct attributes *attributes)
{
    const struct attribute_class *class = &attribute_classes[code];
    bool sound = class->store
                     ? class->store(value, attributes)
                     : !class->describe || attribute_describes_cleanly(code, value, attributes);

    if (sound && code < 64)
        attributes->present |= UINT64_C(1) << code;
    if (!sound && !attributes->malformed.code)
        attributes->malformed = (struct attribute){flags, code, value};
    attributes->has_further |= !sound || !class->store;
}

static bool path_is_a_sequence(const struct attributes *attributes)
{
    struct cursor path = attributes->as_path;

    while (path.length) {
        if (cursor_u8(&path) != AS_SEQUENCE)
            return false;
        cursor_skip(&path, (size_t)cursor_u8(&path) * attributes->as_width);
    }
    return true;
}

void attributes_decode(struct cursor set, struct attributes *attributes)
{
    struct code_set seen = {0};
    struct attribute attribute;

    *attributes = (struct attributes){.as_width = cursor_u8(&set) == 2 ? 2 : 4};
    decode_next_hop(cursor_sized8(&set), attributes);
    attributes->list = set;
    while (attribute_next(&set, &attribute)) {
        if (is_repeat(&seen, attribute.code))
            attributes->has_further = true;
        else
            decode_attribute(attribute.flags, attribute.code,
                             cursor_of(attribute.value.data, attribute.value.length), attributes);
    }
    attributes->has_further |= !path_is_a_sequence(attributes);
}

static void describe_segments(const struct attributes *attributes, struct fields *fields)
{
    static const char *const names[] = {NULL, "set", "sequence", "confed_sequence", "confed_set"};
    struct as_path_walk walk = as_path_begin(attributes);
    uint32_t asn;

    fields->open_list(fields, "as_path_segments");
    for (bool more = as_path_next(&walk, &asn); more;) {
        fields->open(fields, NULL);
        fields->word(fields, "type", NAME_IN(names, walk.type));
        fields->open_list(fields, "asns");
        do
            fields->number(fields, NULL, asn);
        while ((more = as_path_next(&walk, &asn)) && !walk.starts_segment);
        fields->close_list(fields);
        fields->close(fields);
    }
    fields->close_list(fields);
}

static bool is_decoded(const struct attribute *attribute, const struct attributes *attributes)
{
    const struct attribute_class *class = &attribute_classes[attribute->code];

    if (!class->store && !class->describe)
        return false;
    return attribute->code < 64
               ? attributes_have(attributes, attribute->code)
               : attribute_describes_cleanly(attribute->code, attribute->value, attributes);
}

/* Returns whether any attribute was left out. */
static bool describe_decoded(const struct attributes *attributes, struct fields *fields)
{
    struct cursor list = attributes->list;
    struct code_set seen = {0};
    struct attribute attribute;
    bool left_out = false;

    while (attribute_next(&list, &attribute)) {
        if (is_repeat(&seen, attribute.code) || !is_decoded(&attribute, attributes))
            left_out = true;
        else if (attribute_classes[attribute.code].describe)
            attribute_classes[attribute.code].describe(&attribute.value, attributes, fields);
    }
    return left_out;
}

static void describe_undecoded(const struct attributes *attributes, struct fields *fields)
{
    struct cursor list = attributes->list;
    struct code_set seen = {0};
    struct attribute attribute;

    fields->open_list(fields, "unknown_attributes");
    while (attribute_next(&list, &attribute)) {
        if (!is_repeat(&seen, attribute.code) && is_decoded(&attribute, attributes))
            continue;
        fields->open(fields, NULL);
        fields->number(fields, "code", attribute.code);
        fields->number(fields, "flags", attribute.flags);
        fields->bytes(fields, "hex", attribute.value);
        fields->close(fields);
    }
    fields->close_list(fields);
}

void attributes_describe_further(const struct attributes *attributes, struct fields *fields)
{
    if (attributes->odd_next_hop.length)
        fields->bytes(fields, "next_hop_hex", attributes->odd_next_hop);
    if (!path_is_a_sequence(attributes))
        describe_segments(attributes, fields);
    aggregator_describe(attributes, fields);
    if (describe_decoded(attributes, fields))
        describe_undecoded(attributes, fields);
}
