/* TABLE_DUMP and TABLE_DUMP_V2: a router's table, prefix by prefix (RFC 6396, 4.2 and 4.3; RFC
 * 8050, 4). Each reader returns NULL, or what is wrong with the record. */
#pragma once

#include "parsers/attributes/attributes.h"
#include "parsers/mrt/record.h"

enum mrt_dump_subtype {
    MRT_PEER_INDEX_TABLE = 1,
    MRT_RIB_IPV4_UNICAST,
    MRT_RIB_IPV4_MULTICAST,
    MRT_RIB_IPV6_UNICAST,
    MRT_RIB_IPV6_MULTICAST,
    MRT_RIB_GENERIC,
    MRT_GEO_PEER_TABLE, /* RFC 6397 */
};

/* Added to a RIB subtype, this gives its twin with path identifiers. */
enum { MRT_RIB_ADD_PATH = 6 };
enum { MRT_PEER_IPV6 = 1, MRT_PEER_AS4 = 2 };

struct mrt_peer {
    struct address address;
    uint32_t asn, bgp_id;
};

struct mrt_peer_index {
    uint32_t collector_id;
    struct cursor view_name;
    uint16_t count;
    struct cursor peers; /* for mrt_peer_next() */
};

static inline bool mrt_is_peer_index(const struct mrt_record *record)
{
    return record->type == MRT_TABLE_DUMP_V2 && record->subtype == MRT_PEER_INDEX_TABLE;
}

const char *mrt_peer_index_read(const struct mrt_record *record, struct mrt_peer_index *index);
bool mrt_peer_next(struct cursor *peers, struct mrt_peer *peer);

/* The routes to one destination. */
struct mrt_rib {
    const struct family_class *class;
    struct nlri nlri; /* a TABLE_DUMP has no `wire` form of it, only the prefix */
    uint8_t as_width;
    bool entries_have_path_ids;
    uint16_t entries_left;
    struct cursor entries;
};

struct mrt_entry {
    uint16_t peer_index;
    struct mrt_peer peer; /* in a TABLE_DUMP, which has no index; else it has no address */
    uint32_t originated;  /* in seconds since 1970 */
    bool has_path_id;
    uint32_t path_id;
    struct cursor attributes;
};

bool mrt_is_rib(const struct mrt_record *record);
/* For a record that passes that test. */
const char *mrt_rib_read(const struct mrt_record *record, struct mrt_rib *rib);
/* False at the end; `entries` is then finished, unless the record is malformed. */
bool mrt_entry_next(struct mrt_rib *rib, struct mrt_entry *entry);

/* Writes an entry's attribute set, and returns its length, which is at most 2 more than that of
 * its attributes. Returns 0 if an attribute overruns the list. */
size_t mrt_entry_write_set(const struct mrt_rib *rib, const struct mrt_entry *entry, uint8_t *set);

/* The RIB subtype without path identifiers that carries this family. */
enum mrt_dump_subtype mrt_rib_subtype(struct family family);
