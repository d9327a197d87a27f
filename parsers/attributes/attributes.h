/* Path attributes. They are stored and passed on as an attribute set:
 *
 *     AS number width (1 octet), next hop length (1), next hop, the attributes in wire form
 *
 * without NEXT_HOP, MP_REACH_NLRI and MP_UNREACH_NLRI, so that equal routes have equal bytes. */
#pragma once

#include "parsers/nlri/nlri.h"

enum attribute_code {
    ATTRIBUTE_ORIGIN = 1,
    ATTRIBUTE_AS_PATH = 2,
    ATTRIBUTE_NEXT_HOP = 3,
    ATTRIBUTE_MED = 4,
    ATTRIBUTE_LOCAL_PREF = 5,
    ATTRIBUTE_ATOMIC_AGGREGATE = 6,
    ATTRIBUTE_AGGREGATOR = 7,
    ATTRIBUTE_COMMUNITIES = 8,
    ATTRIBUTE_ORIGINATOR_ID = 9,
    ATTRIBUTE_CLUSTER_LIST = 10,
    ATTRIBUTE_MP_REACH = 14,
    ATTRIBUTE_MP_UNREACH = 15,
    ATTRIBUTE_EXTENDED_COMMUNITIES = 16,
    ATTRIBUTE_AS4_PATH = 17,
    ATTRIBUTE_AS4_AGGREGATOR = 18,
    ATTRIBUTE_PMSI_TUNNEL = 22,
    ATTRIBUTE_TUNNEL_ENCAPSULATION = 23,
    ATTRIBUTE_TRAFFIC_ENGINEERING = 24,
    ATTRIBUTE_IPV6_COMMUNITIES = 25,
    ATTRIBUTE_AIGP = 26,
    ATTRIBUTE_LINK_STATE = 29,
    ATTRIBUTE_LARGE_COMMUNITIES = 32,
    ATTRIBUTE_BGPSEC_PATH = 33,
    ATTRIBUTE_OTC = 35,
    ATTRIBUTE_PREFIX_SID = 40,
    ATTRIBUTE_SET = 128,
};

struct attribute {
    uint8_t flags, code;
    struct cursor value;
};

enum { ATTRIBUTE_OPTIONAL = 0x80, ATTRIBUTE_TRANSITIVE = 0x40, ATTRIBUTE_EXTENDED_LENGTH = 0x10 };
enum { AS_TRANS = 23456 };

/* A set of attribute codes. {0} is empty. */
struct code_set {
    uint64_t bits[4];
};

static inline bool code_set_has(const struct code_set *set, uint8_t code)
{
    return set->bits[code / 64] >> code % 64 & 1;
}

static inline bool code_set_is_empty(const struct code_set *set)
{
    return !(set->bits[0] | set->bits[1] | set->bits[2] | set->bits[3]);
}

/* False if it was there already. */
static inline bool code_set_add(struct code_set *set, uint8_t code)
{
    bool had = code_set_has(set, code);

    set->bits[code / 64] |= UINT64_C(1) << code % 64;
    return !had;
}

/* One or two addresses, each with or without an RD before it. */
static inline bool next_hop_holds_address(size_t length)
{
    return length == 4 || length == 12 || length == 16 || length == 24 || length == 32 ||
           length == 48;
}

/* False at the end; `list->failed` then tells whether an attribute overran it. */
CURSOR_INLINE bool attribute_next(struct cursor *list, struct attribute *attribute)
{
    struct cursor header;

    if (!list->length || !cursor_take_header(list, 2, &header))
        return false;
    attribute->flags = cursor_u8(&header);
    attribute->code = cursor_u8(&header);
    attribute->value =
        attribute->flags & ATTRIBUTE_EXTENDED_LENGTH ? cursor_sized16(list) : cursor_sized8(list);
    return !list->failed;
}

/* The common attributes of a set. Absent and malformed ones are left out. */
struct attributes {
    uint8_t as_width;
    uint64_t present; /* a bit per code below 64 */
    uint8_t origin;
    uint32_t med, local_pref;
    struct address next_hop, next_hop_link_local;
    struct cursor odd_next_hop; /* of a length that no address has */
    struct cursor as_path, as4_path, aggregator, as4_aggregator;
    struct cursor communities, large_communities; /* 4 and 12 octets each */
    struct cursor list;                           /* every attribute */
    bool has_further;                             /* attributes_describe_further() has work */
    struct attribute malformed;                   /* the first such; code 0 if none */
};

void attributes_decode(struct cursor set, struct attributes *attributes);

static inline bool attributes_have(const struct attributes *attributes, enum attribute_code code)
{
    return attributes->present >> code & 1;
}

/* Gives every attribute that has no member of its own above; unknown and malformed ones as bytes.
 * AS4_PATH and AS4_AGGREGATOR are merged, or discarded on a 4-octet session (RFC 6793, 4.1). */
void attributes_describe_further(const struct attributes *attributes, struct fields *fields);

/* "igp", "egp" or "incomplete" */
const char *origin_name(uint8_t origin);

enum as_segment_type { AS_SET = 1, AS_SEQUENCE, AS_CONFED_SEQUENCE, AS_CONFED_SET };

/* Walks the AS path, merged with AS4_PATH (RFC 6793, 4.2.3). */
struct as_path_walk {
    struct cursor path, tail, segment;
    size_t width, hops_before_tail;
    enum as_segment_type type; /* of the last number's segment */
    bool in_tail;              /* `path` is now the rest of AS4_PATH */
    bool starts_segment;       /* the last number was its segment's first */
};

struct as_path_walk as_path_begin(const struct attributes *attributes);
bool as_path_next(struct as_path_walk *walk, uint32_t *asn);
/* The AS_PATH value parses exactly with numbers of `width` octets. */
bool as_path_valid(struct cursor value, size_t width);
/* Besides, it has no empty segment (RFC 7606, 7.2) and no AS 0 (RFC 7607, 2). */
bool as_path_sound(struct cursor value, size_t width);
