/* The table of address families. A new one costs a row, a decoder and a test. */
#include "parsers/nlri/readers.h"

#define IP_FAMILY(afi, safi, text, octets)                                                        \
    {                                                                                             \
        .family = {(afi), (safi)}, .name = (text), .address_octets = (octets),                    \
        .has_rd = (safi) == SAFI_VPN, .has_labels = (safi) == SAFI_LABELED || (safi) == SAFI_VPN, \
        .read = ip_nlri_read                                                                      \
    }

static size_t whole_key(const struct nlri *nlri, uint8_t *out)
{
    memcpy(out, nlri->wire.data, nlri->wire.length);
    return nlri->wire.length;
}

// clang-format off
#define MVPN_FAMILY(afi, text) \
    {{(afi), SAFI_MVPN}, (text), .route_type_octets = 1, .has_rd = true, \
     .read = mvpn_read, .write_key = whole_key, .describe = mvpn_describe}

static const struct family_class classes[] = {
    IP_FAMILY(AFI_IPV4, SAFI_UNICAST, "ipv4-unicast", 4),
    IP_FAMILY(AFI_IPV6, SAFI_UNICAST, "ipv6-unicast", 16),
    IP_FAMILY(AFI_IPV4, SAFI_MULTICAST, "ipv4-multicast", 4),
    IP_FAMILY(AFI_IPV6, SAFI_MULTICAST, "ipv6-multicast", 16),
    IP_FAMILY(AFI_IPV4, SAFI_LABELED, "ipv4-labeled", 4),
    IP_FAMILY(AFI_IPV6, SAFI_LABELED, "ipv6-labeled", 16),
    IP_FAMILY(AFI_IPV4, SAFI_VPN, "ipv4-vpn", 4),
    IP_FAMILY(AFI_IPV6, SAFI_VPN, "ipv6-vpn", 16),
    {{AFI_L2VPN, SAFI_EVPN}, "l2vpn-evpn", .route_type_octets = 1, .has_rd = true,
     .has_labels = true, .read = evpn_read, .write_key = evpn_write_key, .describe = evpn_describe},
    MVPN_FAMILY(AFI_IPV4, "ipv4-mvpn"),
    MVPN_FAMILY(AFI_IPV6, "ipv6-mvpn"),
};
// clang-format on

static void unknown_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                         struct nlri *nlri)
{
    (void)class, (void)withdrawal, (void)nlri;
    cursor_rest(cursor);
}

static void unknown_describe(const struct family_class *class, const struct nlri *nlri,
                             struct fields *fields)
{
    (void)class;
    fields->bytes(fields, "hex", nlri->wire);
}

const struct family_class *family_class_of(struct family family)
{
    static const struct family_class unknown = {
        .needs_no_next_hop = true, .read = unknown_read, .describe = unknown_describe};

    for (size_t i = 0; i < sizeof classes / sizeof classes[0]; i++)
        if (family_equal(classes[i].family, family))
            return &classes[i];
    return &unknown;
}
