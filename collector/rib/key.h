/* What identifies a route within a family, apart from its path identifier, as bytes:
 *
 *     route type (2 octets), RD (8), then the prefix or else the family's own key
 *
 * with the parts that the family has. Keys sort so that a route type, an RD, and a prefix with its
 * more-specifics are each one run. */
#pragma once

#include "parsers/nlri/nlri.h"
#include "support/buffer.h"

/* All IPv4 and nearly all IPv6 unicast keys are just a head. */
struct key {
    uint64_t head;       /* the first 8 octets, zero-padded */
    struct cursor whole; /* empty if there are no more than those */
};

enum { SHORT_OCTETS = 7 };

/* Its key is just a head: the prefix's first SHORT_OCTETS, and its length. */
static inline bool key_is_short(const struct family_class *class, const struct nlri *nlri)
{
    return !class->write_key && !class->has_rd && nlri->prefix.bits <= SHORT_OCTETS * 8;
}

static inline struct key key_of_short(const struct nlri *nlri)
{
    uint64_t octets;

    memcpy(&octets, nlri->prefix.address.octets, sizeof octets);
    return (struct key){.head = be64toh(octets) | nlri->prefix.bits};
}

/* The key may borrow from `scratch`. */
struct key key_of(const struct family_class *class, const struct nlri *nlri,
                  struct buffer *scratch);
/* No route with this type, RD and (in an IP family) prefix has a lower key. */
struct key key_lower_bound(const struct family_class *class, const struct nlri *nlri,
                           struct buffer *scratch);
int key_compare(struct key a, struct key b);

/* Without labels or path identifier. `nlri` may borrow from `scratch` and from the key. */
void key_to_nlri(const struct family_class *class, struct key key, struct nlri *nlri,
                 struct buffer *scratch);
/* Appends an NLRI that key_to_nlri() gave, with its path identifier, as a withdrawal has it. */
void nlri_put_withdrawal(const struct family_class *class, const struct nlri *nlri,
                         struct buffer *out);
