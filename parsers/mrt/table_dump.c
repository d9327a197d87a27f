#include "parsers/mrt/table_dump.h"

#include "parsers/bgp/update.h"

static const struct family specific_families[MRT_RIB_GENERIC] = {
    [MRT_RIB_IPV4_UNICAST] = {AFI_IPV4, SAFI_UNICAST},
    [MRT_RIB_IPV4_MULTICAST] = {AFI_IPV4, SAFI_MULTICAST},
    [MRT_RIB_IPV6_UNICAST] = {AFI_IPV6, SAFI_UNICAST},
    [MRT_RIB_IPV6_MULTICAST] = {AFI_IPV6, SAFI_MULTICAST},
};

enum mrt_dump_subtype mrt_rib_subtype(struct family family)
{
    enum mrt_dump_subtype subtype = MRT_RIB_IPV4_UNICAST;

    while (subtype < MRT_RIB_GENERIC && !family_equal(specific_families[subtype], family))
        subtype++;
    return subtype;
}

bool mrt_peer_next(struct cursor *peers, struct mrt_peer *peer)
{
    uint8_t type = cursor_u8(peers);

    peer->bgp_id = cursor_u32(peers);
    peer->address = address_read(peers, type & MRT_PEER_IPV6 ? 16 : 4);
    peer->asn = type & MRT_PEER_AS4 ? cursor_u32(peers) : cursor_u16(peers);
    return !peers->failed;
}

const char *mrt_peer_index_read(const struct mrt_record *record, struct mrt_peer_index *index)
{
    struct cursor body = record->body;
    struct mrt_peer peer;

    index->collector_id = cursor_u32(&body);
    index->view_name = cursor_sized16(&body);
    index->count = cursor_u16(&body);

    struct cursor first = body;
    for (size_t i = 0; i < index->count && !body.failed; i++)
        mrt_peer_next(&body, &peer);
    index->peers = cursor_between(first, &body);
    return body.failed ? "its list of peers overruns it" : NULL;
}

bool mrt_is_rib(const struct mrt_record *record)
{
    if (record->type == MRT_TABLE_DUMP)
        return record->subtype == AFI_IPV4 || record->subtype == AFI_IPV6;
    return record->type == MRT_TABLE_DUMP_V2 && record->subtype >= MRT_RIB_IPV4_UNICAST &&
           record->subtype <= MRT_RIB_GENERIC + MRT_RIB_ADD_PATH &&
           record->subtype != MRT_GEO_PEER_TABLE;
}

static const char *read_first_version(struct cursor body, uint16_t afi, struct mrt_rib *rib)
{
    rib->class = family_class_of((struct family){afi, SAFI_UNICAST});
    rib->as_width = 2;
    cursor_u32(&body); /* the view's number and the sequence number */

    struct address address = address_read(&body, rib->class->address_octets);
    uint8_t bits = cursor_u8(&body);
    cursor_u8(&body); /* the status, which is unused */
    if (body.failed || bits > address.length * 8)
        return "its prefix cannot be read";
    rib->nlri.prefix = prefix_of(&address, bits);
    rib->entries_left = 1;
    rib->entries = body;
    return NULL;
}

const char *mrt_rib_read(const struct mrt_record *record, struct mrt_rib *rib)
{
    bool add_path = record->subtype > MRT_GEO_PEER_TABLE;
    unsigned subtype = record->subtype - (add_path ? MRT_RIB_ADD_PATH : 0);
    bool generic = subtype == MRT_RIB_GENERIC;
    struct nlri_block block = {.bytes = record->body};
    struct family family;

    *rib = (struct mrt_rib){.as_width = 4};
    if (record->type == MRT_TABLE_DUMP)
        return read_first_version(record->body, record->subtype, rib);
    cursor_u32(&block.bytes); /* the sequence number */
    family.afi = generic ? cursor_u16(&block.bytes) : specific_families[subtype].afi;
    family.safi = generic ? cursor_u8(&block.bytes) : specific_families[subtype].safi;
    rib->class = block.class = family_class_of(family);
    if (!rib->class->name && !block.bytes.failed) /* RFC 6396, 4.3.3 */
        return "its family is unknown, so nothing shows where its NLRI ends";
    /* RFC 8050, 4.2: a generic record has the path identifier in its NLRI. */
    block.add_path = add_path && generic;
    rib->entries_have_path_ids = add_path && !generic;
    if (!nlri_next(&block, &rib->nlri))
        return "its NLRI cannot be read";
    rib->entries_left = cursor_u16(&block.bytes);
    rib->entries = block.bytes;
    return block.bytes.failed ? "it ends before its entries" : NULL;
}

bool mrt_entry_next(struct mrt_rib *rib, struct mrt_entry *entry)
{
    struct cursor *entries = &rib->entries;

    if (!rib->entries_left)
        return false;
    rib->entries_left--;
    *entry = (struct mrt_entry){.has_path_id = rib->nlri.has_path_id || rib->entries_have_path_ids};
    if (rib->as_width == 2) {
        entry->originated = cursor_u32(entries);
        entry->peer.address = address_read(entries, rib->class->address_octets);
        entry->peer.asn = cursor_u16(entries);
    } else {
        entry->peer_index = cursor_u16(entries);
        entry->originated = cursor_u32(entries);
        entry->path_id = rib->entries_have_path_ids ? cursor_u32(entries) : rib->nlri.path_id;
    }
    entry->attributes = cursor_sized16(entries);
    return !entries->failed;
}

/* RFC 6396, 4.3.4 keeps only the next hop and its length. Quagga, and so the public archives,
 * write the whole attribute, which may then be of another family. */
static struct cursor multiprotocol_next_hop(struct cursor value, struct family family)
{
    struct cursor abbreviated = value, hop = cursor_sized8(&abbreviated);

    if (cursor_u16(&value) == family.afi) {
        cursor_u8(&value);
        return cursor_sized8(&value);
    }
    return cursor_finished(&abbreviated) ? hop : (struct cursor){0};
}

/* Beside an IPv6 next hop, an IPv4 route may have a NEXT_HOP of 0.0.0.0. */
static struct cursor choose_next_hop(struct family family, struct cursor plain,
                                     struct cursor multiprotocol)
{
    struct cursor address = plain;
    bool plain_counts = mrt_rib_subtype(family) == MRT_RIB_IPV4_UNICAST && cursor_u32(&address);

    return plain_counts || !multiprotocol.length ? plain : multiprotocol;
}

size_t mrt_entry_write_set(const struct mrt_rib *rib, const struct mrt_entry *entry, uint8_t *set)
{
    struct cursor list = entry->attributes, plain = {0}, multiprotocol = {0};
    struct family family = rib->class->family;
    struct attribute attribute;

    while (attribute_next(&list, &attribute)) {
        if (attribute.code == ATTRIBUTE_NEXT_HOP && !plain.length &&
            attribute.value.length <= UINT8_MAX)
            plain = attribute.value;
        else if (attribute.code == ATTRIBUTE_MP_REACH && !multiprotocol.length)
            multiprotocol = multiprotocol_next_hop(attribute.value, family);
    }
    if (list.failed)
        return 0;
    return bgp_update_write_set(
        &(struct bgp_update){.attributes = entry->attributes},
        &(struct update_part){.next_hop = choose_next_hop(family, plain, multiprotocol)},
        rib->as_width, set);
}
