/* The Tunnel Encapsulation attribute (RFC 9012), which also carries SR Policies (RFC 9830, 2.4). */
#include "parsers/attributes/describers.h"
#include "parsers/extended_community.h"
#include "parsers/notation.h"

enum { LABEL_SHIFT = 12, FLAGS_AND_RESERVED_OCTETS = 2 };
enum { SEGMENT_MPLS = 1, SEGMENT_WEIGHT = 9, SEGMENT_SRV6 = 13 };

/* RFC 9012, 3.4.2: a whole Color extended community. */
static void value_color(struct cursor *value, const char *name, struct fields *fields)
{
    if (cursor_u16(value) != 0x030b)
        cursor_fail(value);
    cursor_u16(value); /* flags */
    fields->number(fields, name, cursor_u32(value));
}

/* RFC 9012, 3.1. No address stands for the route's next hop. */
static void value_endpoint(struct cursor *value, const char *name, struct fields *fields)
{
    cursor_skip(value, 6); /* reserved, and the address family */
    fields_read_address(fields, name, value, value->length);
}

static void value_label_stack(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open_list(fields, name);
    while (value->length)
        fields->number(fields, NULL, cursor_u32(value) >> LABEL_SHIFT);
    fields->close_list(fields);
}

static void value_number_after_flags(struct cursor *value, const char *name, struct fields *fields)
{
    cursor_skip(value, FLAGS_AND_RESERVED_OCTETS);
    value_number(value, name, fields);
}

static void value_priority(struct cursor *value, const char *name, struct fields *fields)
{
    fields->number(fields, name, cursor_u8(value));
    cursor_u8(value); /* reserved */
}

static void value_name(struct cursor *value, const char *name, struct fields *fields)
{
    cursor_u8(value); /* reserved */
    value_text(value, name, fields);
}

/* Binding SIDs and segments of types A and B have one shape: flags, and then nothing, a label, or
 * an SRv6 SID that its behavior and structure may follow. */
static void describe_sid(struct cursor *value, struct fields *fields)
{
    fields->number(fields, "flags", cursor_u8(value));
    cursor_u8(value); /* reserved */
    if (value->length == 4)
        fields->number(fields, "label", cursor_u32(value) >> LABEL_SHIFT);
    else if (value->length)
        fields_read_address(fields, "sid", value, 16);
    if (!value->length)
        return;
    fields->number(fields, "behavior", cursor_u16(value));
    cursor_u16(value); /* reserved */
    fields->open(fields, "structure");
    srv6_lengths_describe(value, fields);
    fields->close(fields);
}

static void value_sid(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    describe_sid(value, fields);
    fields->close(fields);
}

static void describe_segment(struct typed_value *segment, struct fields *fields)
{
    bool known = segment->type == SEGMENT_MPLS || segment->type == SEGMENT_SRV6;

    fields->open(fields, NULL);
    fields->number(fields, "type", segment->type);
    if (known && value_is_sound(value_sid, segment->value))
        describe_sid(&segment->value, fields);
    else
        fields->bytes(fields, "hex", segment->value);
    fields->close(fields);
}

/* RFC 9830, 2.4.4. The order of segments matters, so all types share one list. */
static void value_segment_list(struct cursor *value, const char *name, struct fields *fields)
{
    struct cursor weight = {0};
    struct typed_value tlv;

    cursor_u8(value); /* reserved */
    fields->open(fields, name);
    fields->open_list(fields, "segments");
    while (typed_value_next(TLV_8_8, value, &tlv)) {
        if (tlv.type == SEGMENT_WEIGHT && tlv.value.length == 6 && !weight.length)
            weight = tlv.value;
        else
            describe_segment(&tlv, fields);
    }
    fields->close_list(fields);
    if (weight.length)
        value_number_after_flags(&weight, "weight", fields);
    fields->close(fields);
}

static const struct tlv_kind kinds[] = {
    /* RFC 9012, 3 */
    {1, TLV_ONE, "encapsulation", value_bytes},
    {2, TLV_MANY, "protocol_types", value_number},
    {4, TLV_MANY, "colors", value_color},
    {6, TLV_ONE, "endpoint", value_endpoint},
    {7, TLV_ONE, "ds_field", value_number},
    {8, TLV_ONE, "udp_port", value_number},
    {9, TLV_ONE, "embedded_label_handling", value_number},
    {10, TLV_ONE, "labels", value_label_stack},
    {11, TLV_ONE, "prefix_sid", value_prefix_sid},
    /* RFC 9830, 2.4 */
    {12, TLV_ONE, "preference", value_number_after_flags},
    {13, TLV_ONE, "binding_sid", value_sid},
    {14, TLV_ONE, "explicit_null_policy", value_number_after_flags},
    {15, TLV_ONE, "priority", value_priority},
    {20, TLV_MANY, "srv6_binding_sids", value_sid},
    {128, TLV_MANY, "segment_lists", value_segment_list},
    {129, TLV_ONE, "candidate_path_name", value_name},
    {130, TLV_ONE, "policy_name", value_name},
    {0},
};

void tunnels_describe(struct cursor *value, const struct attributes *attributes,
                      struct fields *fields)
{
    struct typed_value tunnel;

    (void)attributes;
    fields->open_list(fields, "tunnels");
    while (typed_value_next(TLV_16_16, value, &tunnel)) {
        fields->open(fields, NULL);
        fields_code(fields, "type", tunnel_type_name(tunnel.type), tunnel.type);
        tlvs_describe(TLV_8_BY_TYPE, kinds, &tunnel.value, fields);
        fields->close(fields);
        if (tunnel.value.failed)
            cursor_fail(value);
    }
    fields->close_list(fields);
}
