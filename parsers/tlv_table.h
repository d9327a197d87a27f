/* Describes a list of TLVs from a table of their kinds. Whatever has no row, is malformed, or comes
 * again where one is expected is kept under `tlvs`, as `type` and `hex`. */
#pragma once

#include "parsers/fields.h"

/* Reads all of `value`, or fails it. It is given real fields only after a clean dry run. */
typedef void value_describer(struct cursor *value, const char *name, struct fields *fields);

/* The widths of type and length. */
enum tlv_framing {
    TLV_16_16,
    TLV_8_16,
    TLV_8_8,
    TLV_8_BY_TYPE, /* RFC 9012, 2: two octets of length from type 128 on */
};

struct typed_value {
    uint16_t type;
    struct cursor value;
};

/* False at the end; `list->failed` then tells whether a TLV overran it. */
bool typed_value_next(enum tlv_framing framing, struct cursor *list, struct typed_value *tlv);

enum tlv_count { TLV_ONE, TLV_MANY /* given as a list */ };

struct tlv_kind {
    uint16_t type;
    enum tlv_count count;
    const char *name;
    value_describer *describe;
};

/* `kinds` has at most 64 rows and then one without a name. Only broken framing fails `list`. */
void tlvs_describe(enum tlv_framing framing, const struct tlv_kind *kinds, struct cursor *list,
                   struct fields *fields);

bool value_is_sound(value_describer *describe, struct cursor value);

/* A number of 1 to 8 octets; an IPv4 or IPv6 address; octets per second as a float. */
value_describer value_number, value_address, value_bandwidth;
value_describer value_text, value_bytes;
/* Lists of numbers of one and of four octets. */
value_describer value_u8_list, value_u32_list;
/* The four lengths that divide an SRv6 SID (RFC 8986, 3.1), as members of the open object. */
void srv6_lengths_describe(struct cursor *value, struct fields *fields);
