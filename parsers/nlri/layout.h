/* EVPN and MVPN routes are a type, a length and a fixed sequence of parts. One layout per type
 * drives reading, keying and describing alike, so that the three cannot disagree. */
#pragma once

#include "parsers/nlri/nlri.h"

struct part_reader {
    const struct route_layouts *layouts;
    struct cursor value; /* the rest of the route */
    struct nlri *nlri;
    struct fields *fields;
};

enum part_role {
    PART_KEY,
    PART_PREFIX,   /* in the key, and the address that stands as the route's prefix */
    PART_PROPERTY, /* zeroed in the key, and not described when zero */
    PART_OPTIONAL, /* a last property that may be missing, and is left out of the key */
};

struct part {
    void (*decode)(struct part_reader *, const struct part *);
    const char *name;
    enum part_role role;
};

enum { LAYOUT_MAX_PARTS = 9 };

struct route_layout {
    uint8_t type;
    const char *name;
    struct part parts[LAYOUT_MAX_PARTS];
};

struct route_layouts {
    const struct route_layout *rows;
    size_t count;
};

/* As struct family_class has them. */
void layout_read(const struct route_layouts *layouts, struct cursor *cursor, struct nlri *nlri);
size_t layout_write_key(const struct route_layouts *layouts, const struct nlri *nlri, uint8_t *out);
void layout_describe(const struct route_layouts *layouts, const struct nlri *nlri,
                     struct fields *fields);

void part_rd(struct part_reader *reader, const struct part *part);
void part_u8(struct part_reader *reader, const struct part *part);
void part_u32(struct part_reader *reader, const struct part *part);
/* An address after its length in bits. None is a wildcard (RFC 6625). */
void part_address(struct part_reader *reader, const struct part *part);
/* A whole route of the same family, whose RD becomes this one's (RFC 6514, 4.4). */
void part_route(struct part_reader *reader, const struct part *part);
/* For decoders whose address has no length before it. */
void part_take_address(struct part_reader *reader, const struct part *part, size_t octets);
