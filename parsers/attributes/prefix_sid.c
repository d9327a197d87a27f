/* The Prefix-SID attribute (RFC 8669, 3) and its SRv6 services (RFC 9252, 2 and 3). */
#include "parsers/attributes/describers.h"
#include "parsers/notation.h"

static void value_label_index(struct cursor *value, const char *name, struct fields *fields)
{
    cursor_skip(value, 3); /* reserved, and flags of which none is defined */
    fields->number(fields, name, cursor_u32(value));
}

static void value_srgb(struct cursor *value, const char *name, struct fields *fields)
{
    cursor_u16(value); /* flags of which none is defined */
    fields->open_list(fields, name);
    while (value->length) {
        fields->open(fields, NULL);
        fields->number(fields, "first", cursor_u24(value));
        fields->number(fields, "size", cursor_u24(value));
        fields->close(fields);
    }
    fields->close_list(fields);
}

static void value_structure(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    srv6_lengths_describe(value, fields);
    fields->number(fields, "transposition_bits", cursor_u8(value));
    fields->number(fields, "transposition_offset", cursor_u8(value));
    fields->close(fields);
}

static void value_sid(struct cursor *value, const char *name, struct fields *fields)
{
    static const struct tlv_kind kinds[] = {{1, TLV_ONE, "structure", value_structure}, {0}};

    fields->open(fields, name);
    cursor_u8(value); /* reserved */
    fields_read_address(fields, "sid", value, 16);
    fields->number(fields, "flags", cursor_u8(value));
    fields->number(fields, "behavior", cursor_u16(value));
    cursor_u8(value); /* reserved */
    tlvs_describe(TLV_8_16, kinds, value, fields);
    fields->close(fields);
}

static void value_service(struct cursor *value, const char *name, struct fields *fields)
{
    static const struct tlv_kind kinds[] = {{1, TLV_MANY, "sids", value_sid}, {0}};

    fields->open(fields, name);
    cursor_u8(value); /* reserved */
    tlvs_describe(TLV_8_16, kinds, value, fields);
    fields->close(fields);
}

void value_prefix_sid(struct cursor *value, const char *name, struct fields *fields)
{
    static const struct tlv_kind kinds[] = {
        {1, TLV_ONE, "label_index", value_label_index},
        {3, TLV_ONE, "srgb", value_srgb},
        {5, TLV_ONE, "srv6_l3_service", value_service},
        {6, TLV_ONE, "srv6_l2_service", value_service},
        {0},
    };

    fields->open(fields, name);
    tlvs_describe(TLV_8_16, kinds, value, fields);
    fields->close(fields);
}

void prefix_sid_describe(struct cursor *value, const struct attributes *attributes,
                         struct fields *fields)
{
    (void)attributes;
    value_prefix_sid(value, "prefix_sid", fields);
}
