/* UPDATE (RFC 4271, 4.3; RFC 4760), taken apart but with its NLRI still unread. */
#pragma once

#include "parsers/attributes/attributes.h"

/* The routes of one family that an UPDATE withdraws or announces. */
struct update_part {
    struct family family;
    bool withdrawal, multiprotocol;
    struct cursor nlri, next_hop;
    bool has_next_hop;
};

struct bgp_update {
    /* Those that hold NLRI, withdrawals first (RFC 4271, 4.3: an announcement prevails). */
    struct update_part parts[4];
    size_t part_count;
    struct cursor attributes; /* those before one that overruns the list */
    struct cursor as_path;
    bool routes_hidden; /* a fault may have kept some of its routes from being found */
    bool end_of_rib;    /* RFC 4724, 2 */
    struct family end_of_rib_family;
};

/* After a fault in the attributes, the parts that could be found are still there (RFC 7606, 4). */
const char *bgp_update_read(struct cursor body, struct bgp_update *update);

/* Writes the attribute set of a part's routes, and returns its length, which is at most the
 * length of the UPDATE's body. */
size_t bgp_update_write_set(const struct bgp_update *update, const struct update_part *part,
                            uint8_t as_width, uint8_t *set);
/* Takes the given attributes out of such a set, and all but the first of any that comes twice.
 * Returns its new length. */
size_t attribute_set_discard(uint8_t *set, size_t length, struct code_set codes);

/* The mandatory attributes that are there but empty, as one that is not yet known before outbound
 * policy may be (RFC 8671, 5.2). An empty AS_PATH or next hop means something as it is. */
struct code_set bgp_update_placeholders(const struct bgp_update *update);
