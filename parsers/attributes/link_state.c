/* The BGP-LS attribute (RFC 9552, 5.3), with segment routing (RFC 9085, 9086, 9514). */
#include "parsers/nlri/link_state.h"

#include "parsers/attributes/describers.h"
#include "parsers/notation.h"

enum { LABEL_MASK = 0xfffff };

static void value_bandwidths(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open_list(fields, name);
    while (value->length)
        value_bandwidth(value, NULL, fields);
    fields->close_list(fields);
}

/* RFC 8571, 2: the first octet holds the Anomalous flag. */
static void value_measurement(struct cursor *value, const char *name, struct fields *fields)
{
    cursor_u8(value);
    fields->number(fields, name, cursor_u24(value));
}

/* RFC 8814, 3 */
static void value_sid_depths(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open_list(fields, name);
    while (value->length) {
        fields->open(fields, NULL);
        fields->number(fields, "type", cursor_u8(value));
        fields->number(fields, "depth", cursor_u8(value));
        fields->close(fields);
    }
    fields->close_list(fields);
}

/* RFC 9085, 2.1.2 and 2.1.4 */
static void value_label_ranges(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    fields->number(fields, "flags", cursor_u8(value));
    cursor_u8(value); /* reserved */
    fields->open_list(fields, "ranges");
    while (value->length) {
        uint32_t size = cursor_u24(value);
        cursor_u16(value); /* the type of the SID/Label sub-TLV */
        if (cursor_u16(value) != 3)
            cursor_fail(value);
        fields->open(fields, NULL);
        fields->number(fields, "first", cursor_u24(value) & LABEL_MASK);
        fields->number(fields, "size", size);
        fields->close(fields);
    }
    fields->close_list(fields);
    fields->close(fields);
}

/* RFC 9085, 2.2.1 and 2.3.1: they differ only in what the second octet means. */
static void describe_mpls_sid(struct cursor *value, const char *name, const char *second,
                              struct fields *fields)
{
    fields->open(fields, name);
    fields->number(fields, "flags", cursor_u8(value));
    fields->number(fields, second, cursor_u8(value));
    cursor_u16(value); /* reserved */
    if (value->length == 3)
        fields->number(fields, "label", cursor_u24(value) & LABEL_MASK);
    else
        fields->number(fields, "index", cursor_u32(value));
    fields->close(fields);
}

static void value_adjacency_sid(struct cursor *value, const char *name, struct fields *fields)
{
    describe_mpls_sid(value, name, "weight", fields);
}

static void value_prefix_segment(struct cursor *value, const char *name, struct fields *fields)
{
    describe_mpls_sid(value, name, "algorithm", fields);
}

static void value_structure(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    srv6_lengths_describe(value, fields);
    fields->close(fields);
}

static const struct tlv_kind srv6_kinds[] = {{1252, TLV_ONE, "structure", value_structure}, {0}};

static void describe_behavior(struct cursor *value, struct fields *fields)
{
    fields->number(fields, "behavior", cursor_u16(value));
    fields->number(fields, "flags", cursor_u8(value));
    fields->number(fields, "algorithm", cursor_u8(value));
}

/* RFC 9514, 7.1 */
static void value_behavior(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    describe_behavior(value, fields);
    fields->close(fields);
}

/* RFC 9514, 4.1 */
static void value_end_x_sid(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    describe_behavior(value, fields);
    fields->number(fields, "weight", cursor_u8(value));
    cursor_u8(value); /* reserved */
    fields_read_address(fields, "sid", value, 16);
    tlvs_describe(TLV_16_16, srv6_kinds, value, fields);
    fields->close(fields);
}

/* RFC 9514, 5.1 */
static void value_locator(struct cursor *value, const char *name, struct fields *fields)
{
    fields->open(fields, name);
    fields->number(fields, "flags", cursor_u8(value));
    fields->number(fields, "algorithm", cursor_u8(value));
    cursor_u16(value); /* reserved */
    fields->number(fields, "metric", cursor_u32(value));
    tlvs_describe(TLV_16_16, srv6_kinds, value, fields);
    fields->close(fields);
}

static const struct tlv_kind kinds[] = {
    /* Nodes */
    {263, TLV_ONE, "topologies", value_topologies},
    {266, TLV_ONE, "node_sid_depths", value_sid_depths},
    {1024, TLV_ONE, "node_flags", value_number},
    {1026, TLV_ONE, "node_name", value_text},
    {1027, TLV_MANY, "isis_areas", value_bytes},
    {1028, TLV_MANY, "local_ipv4_router_ids", value_address},
    {1029, TLV_MANY, "local_ipv6_router_ids", value_address},
    {1034, TLV_ONE, "sr_capabilities", value_label_ranges},
    {1035, TLV_ONE, "sr_algorithms", value_u8_list},
    {1036, TLV_ONE, "sr_local_block", value_label_ranges},
    /* Links */
    {258, TLV_ONE, "link_ids", value_link_ids},
    {267, TLV_ONE, "link_sid_depths", value_sid_depths},
    {1030, TLV_MANY, "remote_ipv4_router_ids", value_address},
    {1031, TLV_MANY, "remote_ipv6_router_ids", value_address},
    {1088, TLV_ONE, "admin_group", value_number},
    {1089, TLV_ONE, "max_bandwidth", value_bandwidth},
    {1090, TLV_ONE, "max_reservable_bandwidth", value_bandwidth},
    {1091, TLV_ONE, "unreserved_bandwidth", value_bandwidths},
    {1092, TLV_ONE, "te_metric", value_number},
    {1093, TLV_ONE, "protection", value_number},
    {1094, TLV_ONE, "mpls_protocols", value_number},
    {1095, TLV_ONE, "igp_metric", value_number},
    {1096, TLV_ONE, "srlgs", value_u32_list},
    {1098, TLV_ONE, "link_name", value_text},
    {1099, TLV_MANY, "adjacency_sids", value_adjacency_sid},
    {1101, TLV_MANY, "peer_node_sids", value_adjacency_sid},
    {1102, TLV_MANY, "peer_adjacency_sids", value_adjacency_sid},
    {1103, TLV_MANY, "peer_set_sids", value_adjacency_sid},
    {1106, TLV_MANY, "srv6_end_x_sids", value_end_x_sid},
    {1114, TLV_ONE, "delay_us", value_measurement},
    {1116, TLV_ONE, "delay_variation_us", value_measurement},
    /* Prefixes */
    {1152, TLV_ONE, "igp_flags", value_number},
    {1153, TLV_ONE, "route_tags", value_u32_list},
    {1155, TLV_ONE, "prefix_metric", value_number},
    {1156, TLV_ONE, "ospf_forwarding_address", value_address},
    {1158, TLV_MANY, "prefix_sids", value_prefix_segment},
    {1162, TLV_ONE, "srv6_locator", value_locator},
    {1170, TLV_ONE, "prefix_flags", value_bytes},
    {1171, TLV_MANY, "source_router_ids", value_address},
    /* SRv6 SIDs */
    {1250, TLV_ONE, "srv6_endpoint", value_behavior},
    {1252, TLV_ONE, "srv6_structure", value_structure},
    {0},
};

void link_state_attribute_describe(struct cursor *value, const struct attributes *attributes,
                                   struct fields *fields)
{
    (void)attributes;
    fields->open(fields, "link_state");
    tlvs_describe(TLV_16_16, kinds, value, fields);
    fields->close(fields);
}
