#include "collector/rib/scope.h"

/* Compares leading bits alone: in EVPN or BGP-LS a prefix option does not say its IP version. */
static bool prefix_bits_cover(const struct prefix *outer, const struct prefix *inner)
{
    if (!inner->address.length || inner->bits < outer->bits)
        return false;
    struct prefix masked = prefix_of(&inner->address, outer->bits);
    return memcmp(masked.address.octets, outer->address.octets, sizeof masked.address.octets) == 0;
}

bool term_matches(const struct term *term, const struct nlri *nlri)
{
    if (term->has_route_type && nlri->route_type != term->route_type)
        return false;
    if (term->rd_bits && (!nlri->has_rd || (nlri->rd & rd_mask(term->rd_bits)) != term->rd))
        return false;
    if (term->exact && nlri->prefix.bits != term->prefix.bits)
        return false;
    if (term->leading.class && !leading_fields_match(&term->leading, nlri))
        return false;
    return !term->prefix.address.length || prefix_bits_cover(&term->prefix, &nlri->prefix);
}

static bool intersect_prefixes(struct prefix *prefix, const struct prefix *other)
{
    if (!other->address.length || prefix_bits_cover(other, prefix))
        return true;
    if (prefix->address.length && !prefix_bits_cover(prefix, other))
        return false;
    *prefix = *other;
    return true;
}

bool term_intersect(struct term *term, const struct term *other)
{
    uint8_t shared_bits = term->rd_bits < other->rd_bits ? term->rd_bits : other->rd_bits;

    if ((term->rd ^ other->rd) & rd_mask(shared_bits))
        return false;
    if (other->rd_bits > term->rd_bits) {
        term->rd = other->rd;
        term->rd_bits = other->rd_bits;
    }
    if (other->has_route_type) {
        if (term->has_route_type && term->route_type != other->route_type)
            return false;
        term->has_route_type = true;
        term->route_type = other->route_type;
    }
    if (leading_fields_cover(&term->leading, &other->leading))
        term->leading = other->leading;
    else if (!leading_fields_cover(&other->leading, &term->leading))
        return false;
    return intersect_prefixes(&term->prefix, &other->prefix);
}
