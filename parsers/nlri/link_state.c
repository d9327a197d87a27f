/* BGP-LS NLRI (RFC 9552, 5.2). All of it is the route key. */
#include "parsers/nlri/link_state.h"

#include <stdio.h>

#include "parsers/nlri/readers.h"
#include "parsers/notation.h"

enum { TLV_LOCAL_NODE = 256, TLV_REACHABILITY = 265, TLV_SRV6_SID = 518 };
enum { HEADER_OCTETS = 4, RD_OCTETS = 8, PROTOCOL_AND_IDENTIFIER_OCTETS = 9 };

static void format_ospf_id(struct cursor *value, char *text)
{
    struct address router = address_read(value, 4);
    size_t length = address_format(&router, text);

    if (value->length) {
        struct address interface = address_read(value, 4);
        text[length] = '-';
        address_format(&interface, text + length + 1);
    }
}

static void format_isis_id(struct cursor *value, char *text, size_t size)
{
    unsigned high = cursor_u16(value), middle = cursor_u16(value), low = cursor_u16(value);
    size_t length = (size_t)snprintf(text, size, "%04x.%04x.%04x", high, middle, low);

    if (value->length)
        snprintf(text + length, size - length, ".%02x", cursor_u8(value));
}

/* RFC 9552, 5.2.1.4: the length tells OSPF from IS-IS, and a router from a pseudonode. */
static void value_igp_router_id(struct cursor *value, const char *name, struct fields *fields)
{
    char text[2 * ADDRESS_TEXT_SIZE];

    if (value->length == 16) {
        value_address(value, name, fields);
        return;
    }
    if (value->length % 4)
        format_isis_id(value, text, sizeof text);
    else
        format_ospf_id(value, text);
    fields->word(fields, name, text);
}

static void value_node(struct cursor *value, const char *name, struct fields *fields)
{
    static const struct tlv_kind kinds[] = {
        {512, TLV_ONE, "asn", value_number},
        {513, TLV_ONE, "bgp_ls_id", value_number},
        {514, TLV_ONE, "ospf_area", value_address},
        {515, TLV_ONE, "igp_router_id", value_igp_router_id},
        {516, TLV_ONE, "bgp_router_id", value_address}, /* RFC 9086, 4.1 */
        {517, TLV_ONE, "member_asn", value_number},     /* RFC 9086, 4.1 */
        {0},
    };

    fields->open(fields, name);
    tlvs_describe(TLV_16_16, kinds, value, fields);
    fields->close(fields);
}

void value_link_ids(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    fields->number(fields, "local", cursor_u32(value));
    fields->number(fields, "remote", cursor_u32(value));
    fields->close(fields);
}

/* RFC 9552, 5.2.2.1: the upper four bits are flags. */
void value_topologies(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open_list(fields, name);
    while (value->length)
        fields->number(fields, NULL, cursor_u16(value) & 0xfff);
    fields->close_list(fields);
}

/* It is given as the route's `prefix`. */
static void value_given_elsewhere(struct cursor *value, const char *name, struct fields *fields)
{
    (void)name, (void)fields;
    cursor_rest(value);
}

// clang-format off
#define LOCAL_NODE {TLV_LOCAL_NODE, TLV_ONE, "local_node", value_node}
#define TOPOLOGIES {263, TLV_ONE, "topologies", value_topologies}
// clang-format on

static const struct tlv_kind node_kinds[] = {LOCAL_NODE, {0}};

static const struct tlv_kind link_kinds[] = {
    LOCAL_NODE,
    {257, TLV_ONE, "remote_node", value_node},
    {258, TLV_ONE, "link_ids", value_link_ids},
    {259, TLV_ONE, "ipv4_interface", value_address},
    {260, TLV_ONE, "ipv4_neighbor", value_address},
    {261, TLV_ONE, "ipv6_interface", value_address},
    {262, TLV_ONE, "ipv6_neighbor", value_address},
    TOPOLOGIES,
    {0},
};

static const struct tlv_kind prefix_kinds[] = {
    LOCAL_NODE,
    TOPOLOGIES,
    {264, TLV_ONE, "ospf_route_type", value_number},
    {TLV_REACHABILITY, TLV_ONE, "prefix", value_given_elsewhere},
    {0},
};

static const struct tlv_kind srv6_kinds[] = {
    LOCAL_NODE,
    TOPOLOGIES,
    {TLV_SRV6_SID, TLV_ONE, "sid", value_address},
    {0},
};

static const struct object_type {
    const char *name;
    const struct tlv_kind *kinds;
    uint16_t prefix_tlv; /* the one that gives `prefix`, if `address_octets` is set */
    uint8_t address_octets;
} object_types[] = {
    [1] = {"node", node_kinds, 0, 0},
    [2] = {"link", link_kinds, 0, 0},
    [3] = {"ipv4_prefix", prefix_kinds, TLV_REACHABILITY, 4},
    [4] = {"ipv6_prefix", prefix_kinds, TLV_REACHABILITY, 16},
    [5] = {"sr_policy_candidate_path", node_kinds, 0, 0}, /* RFC 9857 */
    [6] = {"srv6_sid", srv6_kinds, TLV_SRV6_SID, 16},     /* RFC 9514, 6 */
};

static const struct object_type *object_type_of(uint16_t type)
{
    return type && type < sizeof object_types / sizeof object_types[0] ? &object_types[type] : NULL;
}

static bool read_prefix(const struct object_type *type, struct typed_value tlv, struct nlri *nlri)
{
    size_t bits = tlv.type == TLV_SRV6_SID ? 128 : cursor_u8(&tlv.value);

    nlri->prefix = prefix_read(&tlv.value, type->address_octets, bits);
    return !tlv.value.failed;
}

static void read_descriptors(const struct object_type *type, struct cursor *list, struct nlri *nlri)
{
    struct typed_value tlv;
    bool has_local_node = false;

    cursor_skip(list, PROTOCOL_AND_IDENTIFIER_OCTETS);
    while (typed_value_next(TLV_16_16, list, &tlv)) {
        has_local_node |= tlv.type == TLV_LOCAL_NODE;
        if (type->address_octets && tlv.type == type->prefix_tlv && !nlri->prefix.address.length &&
            !read_prefix(type, tlv, nlri))
            cursor_fail(list);
    }
    nlri->unusual |= !has_local_node;
}

void link_state_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                     struct nlri *nlri)
{
    (void)withdrawal;
    nlri->has_route_type = true;
    nlri->route_type = cursor_u16(cursor);

    const struct object_type *type = object_type_of(nlri->route_type);
    struct cursor value = cursor_sized16(cursor);

    nlri->unusual = !type;
    if (class->has_rd)
        nlri_read_rd(&value, nlri);
    if (type)
        read_descriptors(type, &value, nlri);
    /* Type 0 is reserved, and is what the start of a path identifier reads as. */
    if (value.failed || !nlri->route_type)
        cursor_fail(cursor);
}

void link_state_describe(const struct family_class *class, const struct nlri *nlri,
                         struct fields *fields)
{
    static const char *const protocols[] = {NULL,      "isis-l1",        "isis-l2", "ospfv2",
                                            "direct",  "static",         "ospfv3",  "bgp",
                                            "rsvp-te", "segment-routing"};
    const struct object_type *type = object_type_of(nlri->route_type);
    struct cursor value = nlri->wire;

    cursor_skip(&value, HEADER_OCTETS + (class->has_rd ? RD_OCTETS : 0));
    if (!type) {
        fields->bytes(fields, "hex", value);
        return;
    }
    uint8_t protocol = cursor_u8(&value);
    fields->word(fields, "type", type->name);
    fields_code(fields, "protocol", NAME_IN(protocols, protocol), protocol);
    fields->number(fields, "identifier", cursor_u64(&value));
    tlvs_describe(TLV_16_16, type->kinds, &value, fields);
}
