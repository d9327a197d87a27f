/* The PMSI Tunnel attribute (RFC 6514, 5; RFC 6515, 4.2 for IPv6). */
#include "parsers/attributes/describers.h"
#include "parsers/notation.h"

enum { LEAF_INFORMATION_REQUIRED = 1 };

/* RFC 4875, 19.1 */
static void value_rsvp_session(struct cursor *value, const char *name, struct fields *fields)
{
    (void)name;
    fields_read_address(fields, "p2mp_id", value, 4);
    cursor_u16(value); /* reserved */
    fields->number(fields, "tunnel_id", cursor_u16(value));
    value_address(value, "extended_tunnel_id", fields);
}

/* RFC 6388, 2.2 */
static void value_mldp_fec(struct cursor *value, const char *name, struct fields *fields)
{
    (void)name;
    cursor_skip(value, 3); /* the element's type and the address family */
    fields_read_address(fields, "root", value, cursor_u8(value));
    fields->bytes(fields, "opaque", cursor_sized16(value));
}

static void value_pim_tree(struct cursor *value, const char *name, struct fields *fields)
{
    size_t octets = value->length == 32 ? 16 : 4;

    (void)name;
    fields_read_address(fields, "sender", value, octets);
    fields_read_address(fields, "group", value, octets);
}

static const struct tunnel_kind {
    const char *name;
    value_describer *identifier;
} kinds[UINT8_MAX + 1] = {
    [0] = {"none", NULL},
    [1] = {"rsvp-te-p2mp", value_rsvp_session},
    [2] = {"mldp-p2mp", value_mldp_fec},
    [3] = {"pim-ssm", value_pim_tree},
    [4] = {"pim-sm", value_pim_tree},
    [5] = {"bidir-pim", value_pim_tree},
    [6] = {"ingress-replication", value_address},
    [7] = {"mldp-mp2mp", value_mldp_fec},
    [10] = {"assisted-replication", value_address}, /* RFC 9574 */
    [11] = {"bier", NULL},                          /* RFC 8556 */
};

void pmsi_tunnel_describe(struct cursor *value, const struct attributes *attributes,
                          struct fields *fields)
{
    uint8_t flags = cursor_u8(value), type = cursor_u8(value);
    uint32_t label_field = cursor_u24(value);

    (void)attributes;
    fields->open(fields, "pmsi_tunnel");
    fields_code(fields, "type", kinds[type].name, type);
    fields->number(fields, "flags", flags);
    fields->flag(fields, "leaf_information_required", flags & LEAF_INFORMATION_REQUIRED);
    fields->number(fields, "label", label_field >> 4);
    fields->number(fields, "vni", label_field); /* RFC 8365, 5.1.3 */
    if (kinds[type].identifier && value_is_sound(kinds[type].identifier, *value))
        kinds[type].identifier(value, "endpoint", fields);
    else if (value->length)
        value_bytes(value, "hex", fields);
    fields->close(fields);
}
