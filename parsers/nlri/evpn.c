/* EVPN (RFC 7432, 7). Each RFC says beside the format which parts are not in the route key. */
#include "parsers/extended_community.h"
#include "parsers/nlri/layout.h"
#include "parsers/nlri/readers.h"
#include "parsers/notation.h"

enum { ESI_OCTETS = 10, MAC_OCTETS = 6, LABEL_OCTETS = 3 };

static void part_esi(struct part_reader *reader, const struct part *part)
{
    fields_octets(reader->fields, part->name, cursor_take(&reader->value, ESI_OCTETS));
}

/* The field is six octets even where its length says 0. */
static void part_mac(struct part_reader *reader, const struct part *part)
{
    uint8_t bits = cursor_u8(&reader->value);

    if (bits > MAC_OCTETS * 8)
        cursor_fail(&reader->value);
    fields_octets(reader->fields, part->name, cursor_take(&reader->value, MAC_OCTETS));
}

/* An MPLS label in the upper 20 bits, or a VNI in all 24 (RFC 8365, 5.1.3). Only the route's
 * communities tell which, so both are given. */
static void part_label(struct part_reader *reader, const struct part *part)
{
    uint32_t field = cursor_u24(&reader->value);

    reader->nlri->labels[reader->nlri->label_count++] = field >> 4;
    reader->fields->number(reader->fields, part->name, field);
}

/* RFC 9136, 3.1: only the route's length tells IPv4 from IPv6. */
static void part_ip_prefix(struct part_reader *reader, const struct part *part)
{
    size_t bits = cursor_u8(&reader->value);
    size_t octets = reader->value.length == 2 * 4 + LABEL_OCTETS ? 4 : 16;
    struct cursor address = cursor_take(&reader->value, octets);

    (void)part;
    reader->nlri->prefix = prefix_read(&address, octets, bits);
    if (address.failed)
        cursor_fail(&reader->value);
}

static void part_gateway(struct part_reader *reader, const struct part *part)
{
    part_take_address(reader, part, reader->nlri->prefix.address.length);
}

static void part_region(struct part_reader *reader, const struct part *part)
{
    fields_extended_community(reader->fields, part->name, cursor_u64(&reader->value));
}

// clang-format off
#define RD         {part_rd, NULL, PART_KEY}
#define ESI(role)  {part_esi, "esi", (role)}
#define TAG        {part_u32, "ethernet_tag", PART_KEY}
#define LABEL      {part_label, "vni", PART_PROPERTY}
#define ORIGINATOR(role) {part_address, "originator", (role)}
#define FLOW       {part_address, "source", PART_KEY}, {part_address, "group", PART_PREFIX}, \
                   ORIGINATOR(PART_KEY)
#define FLAGS      {part_u8, "flags", PART_OPTIONAL}

static const struct route_layout rows[] = {
    /* RFC 7432, 7.1 to 7.4 */
    {1, "ethernet_auto_discovery", {RD, ESI(PART_KEY), TAG, LABEL}},
    {2, "mac_ip", {RD, ESI(PART_PROPERTY), TAG, {part_mac, "mac", PART_KEY},
                   {part_address, "ip", PART_PREFIX}, LABEL, {part_label, "vni2", PART_OPTIONAL}}},
    {3, "inclusive_multicast", {RD, TAG, ORIGINATOR(PART_PREFIX)}},
    {4, "ethernet_segment", {RD, ESI(PART_KEY), ORIGINATOR(PART_PREFIX)}},
    /* RFC 9136, 3.1 */
    {5, "ip_prefix", {RD, ESI(PART_PROPERTY), TAG, {part_ip_prefix, NULL, PART_KEY},
                      {part_gateway, "gateway", PART_PROPERTY}, LABEL}},
    /* RFC 9251, 9.1 to 9.3 */
    {6, "selective_multicast", {RD, TAG, FLOW, FLAGS}},
    {7, "membership_report_synch", {RD, ESI(PART_KEY), TAG, FLOW, FLAGS}},
    {8, "leave_synch", {RD, ESI(PART_KEY), TAG, FLOW, {part_u32, "reserved", PART_PROPERTY},
                        {part_u8, "max_response_time", PART_PROPERTY}, FLAGS}},
    /* RFC 9572, 3.1 to 3.3 */
    {9, "per_region_i_pmsi", {RD, TAG, {part_region, "region", PART_KEY}}},
    {10, "s_pmsi", {RD, TAG, FLOW}},
    {11, "leaf", {{part_route, "route_key", PART_KEY}, ORIGINATOR(PART_PREFIX)}},
};
// clang-format on

static const struct route_layouts layouts = {rows, sizeof rows / sizeof rows[0]};

void evpn_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
               struct nlri *nlri)
{
    (void)class;
    layout_read(&layouts, cursor, nlri);
    if (withdrawal)
        nlri->label_count = 0;
}

size_t evpn_write_key(const struct nlri *nlri, uint8_t *out)
{
    return layout_write_key(&layouts, nlri, out);
}

void evpn_describe(const struct family_class *class, const struct nlri *nlri, struct fields *fields)
{
    (void)class;
    layout_describe(&layouts, nlri, fields);
}
