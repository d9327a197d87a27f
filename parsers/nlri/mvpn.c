/* MCAST-VPN (RFC 6514, 4). Every part is in the route key. */
#include "parsers/nlri/layout.h"
#include "parsers/nlri/readers.h"

/* RFC 6515, 2: a provider address is as long as the room left, whatever the AFI. */
static void part_originator(struct part_reader *reader, const struct part *part)
{
    part_take_address(reader, part, reader->value.length ? reader->value.length : 4);
}

/* RFC 7582, 2: one zero octet stands for all bidirectional groups. */
static void part_group(struct part_reader *reader, const struct part *part)
{
    struct cursor ahead = reader->value;

    if (cursor_u16(&ahead) == 0x0800) {
        reader->value = ahead;
        reader->fields->flag(reader->fields, "all_bidirectional_groups", true);
    } else {
        part_address(reader, part);
    }
}

/* RFC 6388, 2.2: type, address family, root and opaque value. */
static void part_mldp_fec(struct part_reader *reader, const struct part *part)
{
    struct cursor start = reader->value;

    cursor_skip(&reader->value, 3);
    cursor_sized8(&reader->value);
    cursor_sized16(&reader->value);
    reader->fields->bytes(reader->fields, part->name, cursor_between(start, &reader->value));
}

/* RFC 7524, 6.2.2: for the global table the key is no route. It starts with an RD of all zeros or
 * all ones, and ends with an address as long as the originator's. */
static void part_leaf_key(struct part_reader *reader, const struct part *part)
{
    struct cursor ahead = reader->value;
    uint64_t rd = cursor_u64(&ahead);

    if (rd != 0 && rd != UINT64_MAX) {
        part_route(reader, part);
        return;
    }
    reader->nlri->has_rd = true;
    reader->nlri->rd = cursor_u64(&reader->value);
    reader->fields->open(reader->fields, part->name);
    part_address(reader, &(struct part){.name = "source"});
    part_address(reader, &(struct part){.name = "group"});
    part_take_address(reader, &(struct part){.name = "ingress"}, reader->value.length / 2);
    reader->fields->close(reader->fields);
}

// clang-format off
#define RD         {part_rd, NULL, PART_KEY}
#define SOURCE_AS  {part_u32, "source_as", PART_KEY}
#define FLOW       {part_address, "source", PART_KEY}, {part_group, "group", PART_PREFIX}
#define MLDP_FEC   {part_mldp_fec, "mldp_fec", PART_KEY}
#define ORIGINATOR(role) {part_originator, "originator", (role)}

static const struct route_layout rows[] = {
    /* RFC 6514, 4.1 to 4.6 */
    {1, "intra_as_i_pmsi", {RD, ORIGINATOR(PART_PREFIX)}},
    {2, "inter_as_i_pmsi", {RD, SOURCE_AS}},
    {3, "s_pmsi", {RD, FLOW, ORIGINATOR(PART_KEY)}},
    {4, "leaf", {{part_leaf_key, "route_key", PART_KEY}, ORIGINATOR(PART_PREFIX)}},
    {5, "source_active", {RD, FLOW}},
    {6, "shared_tree_join", {RD, SOURCE_AS, FLOW}},
    {7, "source_tree_join", {RD, SOURCE_AS, FLOW}},
    /* RFC 7441, 3 */
    {0x43, "mldp_s_pmsi", {RD, MLDP_FEC, ORIGINATOR(PART_PREFIX)}},
    {0x44, "mldp_leaf", {{part_route, "route_key", PART_KEY}, ORIGINATOR(PART_PREFIX)}},
    {0x47, "mldp_source_tree_join", {RD, SOURCE_AS, MLDP_FEC}},
};
// clang-format on

static const struct route_layouts layouts = {rows, sizeof rows / sizeof rows[0]};

void mvpn_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
               struct nlri *nlri)
{
    (void)class, (void)withdrawal;
    layout_read(&layouts, cursor, nlri);
}

void mvpn_describe(const struct family_class *class, const struct nlri *nlri, struct fields *fields)
{
    (void)class;
    layout_describe(&layouts, nlri, fields);
}
