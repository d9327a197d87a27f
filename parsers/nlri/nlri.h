/* One route's NLRI in any family, and the table of families. */
#pragma once

#include "parsers/fields.h"

struct family {
    uint16_t afi;
    uint8_t safi;
};

enum { AFI_IPV4 = 1, AFI_IPV6 = 2, AFI_L2VPN = 25, AFI_LINK_STATE = 16388 };
enum { SAFI_UNICAST = 1, SAFI_MULTICAST = 2, SAFI_LABELED = 4, SAFI_VPN = 128 };

/* More labels do not fit an NLRI's length octet. */
enum { NLRI_MAX_LABELS = 10 };

struct nlri {
    struct cursor wire; /* the whole NLRI, without its path identifier */
    uint64_t rd;
    uint32_t path_id;
    uint16_t route_type;
    bool has_path_id, has_rd, has_route_type;
    bool unusual;         /* valid, but more likely a misreading: host bits set, an unknown type */
    struct prefix prefix; /* no address where the route has none */
    uint8_t label_count;
    uint32_t labels[NLRI_MAX_LABELS];
};

struct family_class {
    struct family family;
    const char *name;          /* "ipv4-unicast" */
    uint8_t address_octets;    /* of its prefixes; 0 where both or neither occur */
    uint8_t route_type_octets; /* 0 without route types */
    bool has_rd, has_labels;
    bool needs_no_next_hop;

    /* Reads one NLRI into a zeroed `nlri`, or fails the cursor. */
    void (*read)(const struct family_class *, struct cursor *, bool withdrawal, struct nlri *);
    /* Writes the NLRI with whatever is not part of its key (labels, say) zeroed or left out, in a
     * form that `read` accepts as a withdrawal, and returns the length, at most `wire.length`.
     * NULL where the prefix and the RD are the whole key. */
    size_t (*write_key)(const struct nlri *, uint8_t *out);
    /* Gives the fields that struct nlri has no place for. May be NULL. */
    void (*describe)(const struct family_class *, const struct nlri *, struct fields *);
};

/* Never NULL. An unknown family's class has no name, and reads a whole block as one NLRI. */
const struct family_class *family_class_of(struct family family);

static inline bool family_equal(struct family a, struct family b)
{
    return a.afi == b.afi && a.safi == b.safi;
}

/* The NLRI of one family that an UPDATE announces, or withdraws. */
struct nlri_block {
    const struct family_class *class;
    struct cursor bytes;
    bool add_path, withdrawal;
};

/* False at the end of the block; `bytes.failed` then tells whether the rest was malformed. */
bool nlri_next(struct nlri_block *block, struct nlri *nlri);
