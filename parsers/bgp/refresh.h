/* ROUTE-REFRESH: RFC 2918, RFC 7313, and draft-idr-bgp-route-refresh-options ("the draft"). */
#pragma once

#include "parsers/nlri/leading.h"

/* Subtypes 3 to 5 are these again, with options. */
enum refresh_role { REFRESH_REQUEST, REFRESH_BORR, REFRESH_EORR };
enum { REFRESH_LAST_SUBTYPE = 5, REFRESH_FIXED_OCTETS = 4 };
enum refresh_flag { REFRESH_SYNC = 2, REFRESH_OR = 4, REFRESH_CLEAR = 8 };

/* The draft, 9 gives the NLRI Prefix option's length both in bits and in octets, and leaves its
 * value open. These are the ways to read it, the likeliest first. */
#define PREFIX_READINGS(X)                                                              \
    X(PREFIX, "prefix")           /* the prefix's octets; the length is the prefix's */ \
    X(NLRI_OCTETS, "nlri-octets") /* a length octet and the prefix */                   \
    X(NLRI_BITS, "nlri-bits")                                                           \
    X(FIELDS_BITS, "fields-bits") /* the leading fields, where routes have types */     \
    X(FIELDS_OCTETS, "fields-octets")

#define AS_READING(id, name) READING_##id,
#define AS_READING_NAME(id, name) name,
enum prefix_reading { PREFIX_READINGS(AS_READING) READING_COUNT };

struct bgp_refresh {
    struct family family;
    uint8_t subtype; /* above the last, nothing more is read */
    enum refresh_role role;
    bool with_options;
    uint16_t id;
    uint8_t flags;
    struct cursor options;
    size_t option_count;
    enum prefix_reading reading; /* in force; at first the likeliest that parses */
    unsigned readings;           /* a bit for each that parses */
    bool ambiguous; /* for the caller to set, if it cannot tell which routes are meant */
    struct cursor orf;
};

const char *bgp_refresh_read(struct cursor body, struct bgp_refresh *refresh);

/* Puts another reading in force. False, with nothing changed, if it is not among `readings`. */
bool bgp_refresh_read_as(struct bgp_refresh *refresh, enum prefix_reading reading);

/* `subtype`, `orf`, and what the next one gives. */
void bgp_refresh_describe(const struct bgp_refresh *refresh, struct fields *fields);
/* `refresh_id`, `flags` and `options`, if it has them. */
void bgp_refresh_describe_options(const struct bgp_refresh *refresh, struct fields *fields);

enum refresh_option_type { OPTION_ROUTE_TYPE = 1, OPTION_PREFIX, OPTION_RD };

struct refresh_option {
    uint8_t type;
    bool unknown, ignored; /* ignored: known, but not for this family */
    struct cursor value;
    uint16_t route_type;
    struct prefix prefix;          /* in a family with both IP versions, IPv4 if it fits */
    struct leading_fields leading; /* in its place, by the reading */
    uint64_t rd;                   /* masked */
    uint8_t rd_bits;
};

/* `options` starts as a copy of the message's. False at the end. */
bool refresh_option_next(const struct bgp_refresh *refresh, struct cursor *options,
                         struct refresh_option *option);

static inline uint64_t rd_mask(unsigned bits)
{
    return bits ? UINT64_MAX << (64 - bits) : 0;
}

/* The draft's `a >: b` (Appendix A). IDs 2048 apart are unordered. */
static inline bool refresh_id_after(uint16_t a, uint16_t b)
{
    unsigned distance = (unsigned)(a - b) & 0xfff;
    return distance >= 1 && distance <= 2047;
}
