#include "parsers/nlri/leading.h"

#include "parsers/nlri/readers.h"

enum { ESI_BITS = 80, TAG_BITS = 32, LABEL_BITS = 24 };
enum { MAX_EVPN_OCTETS = 2 + UINT8_MAX };

static const uint8_t zero_esi[ESI_BITS / 8];

static uint8_t last_octet_mask(size_t bits)
{
    return (uint8_t)(0xff00 >> bits % 8);
}

static bool bits_equal(const uint8_t *a, const uint8_t *b, size_t bits)
{
    return memcmp(a, b, bits / 8) == 0 &&
           (bits % 8 == 0 || !((a[bits / 8] ^ b[bits / 8]) & last_octet_mask(bits)));
}

static void bits_copy(uint8_t *to, const uint8_t *from, size_t bits)
{
    uint8_t mask = last_octet_mask(bits);

    memcpy(to, from, bits / 8);
    if (mask)
        to[bits / 8] = (to[bits / 8] & ~mask) | (from[bits / 8] & mask);
}

/* A leaf route has no RD of its own, only that of the route within it. */
static struct cursor fields_of(const struct family_class *class, const struct nlri *nlri)
{
    struct cursor fields = nlri->wire;

    cursor_skip(&fields, 2 * (size_t) class->route_type_octets);
    struct cursor after_rd = fields;
    return nlri->has_rd && cursor_u64(&after_rd) == nlri->rd ? after_rd : fields;
}

static bool is_evpn(const struct family_class *class)
{
    return class->family.safi == SAFI_EVPN;
}

static bool esi_is_unkeyed(const struct family_class *class, uint16_t route_type)
{
    return is_evpn(class) && (route_type == EVPN_MAC_IP || route_type == EVPN_IP_PREFIX);
}

bool nlri_loses_esi(const struct family_class *class, const struct nlri *nlri)
{
    return esi_is_unkeyed(class, nlri->route_type) &&
           !bits_equal(fields_of(class, nlri).data, zero_esi, ESI_BITS);
}

/* In both types the tag is followed by a length in bits, and then the MAC or the prefix. */
bool leading_fields_assume_no_esi(const struct leading_fields *leading, uint16_t route_type)
{
    enum { LENGTH_AT = (ESI_BITS + TAG_BITS) / 8, ADDRESS_BIT = ESI_BITS + TAG_BITS + 8 };

    if (!leading->class || !esi_is_unkeyed(leading->class, route_type))
        return false;
    return leading->bits < ADDRESS_BIT || leading->bits < ADDRESS_BIT + leading->data[LENGTH_AT];
}

/* The fields match if writing them over the route leaves its key as it was. */
static bool match_evpn(const struct leading_fields *leading, const struct nlri *nlri)
{
    uint8_t key[MAX_EVPN_OCTETS], edited[MAX_EVPN_OCTETS], edited_key[MAX_EVPN_OCTETS];
    size_t length = evpn_write_key(nlri, key);
    struct nlri other = *nlri;

    memcpy(edited, key, length);
    other.wire = cursor_of(edited, length);
    size_t room = fields_of(leading->class, &other).length;
    size_t bits = leading->bits < room * 8 ? leading->bits : room * 8;
    if (leading->bits > bits + LABEL_BITS) /* A key lacks a route's optional last part. */
        return false;
    if (leading_fields_assume_no_esi(leading, nlri->route_type) &&
        !bits_equal(leading->data, zero_esi, bits < ESI_BITS ? bits : ESI_BITS))
        return false;
    bits_copy(edited + length - room, leading->data, bits);
    return evpn_write_key(&other, edited_key) == length && memcmp(key, edited_key, length) == 0;
}

bool leading_fields_match(const struct leading_fields *leading, const struct nlri *nlri)
{
    if (!leading->class)
        return true;
    if (is_evpn(leading->class))
        return match_evpn(leading, nlri);

    struct cursor fields = fields_of(leading->class, nlri);
    return leading->bits <= fields.length * 8 &&
           bits_equal(leading->data, fields.data, leading->bits);
}

bool leading_fields_cover(const struct leading_fields *outer, const struct leading_fields *inner)
{
    if (!outer->class)
        return true;
    return inner->class && outer->bits <= inner->bits &&
           bits_equal(outer->data, inner->data, outer->bits);
}
