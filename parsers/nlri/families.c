/* The table of address families. A new one costs a row, a decoder and a test. */
#include "parsers/nlri/readers.h"

static size_t whole_key(const struct nlri *nlri, uint8_t *out)
{
    memcpy(out, nlri->wire.data, nlri->wire.length);
    return nlri->wire.length;
}

// clang-format off
#define IP(octets) .address_octets = (octets), .read = ip_nlri_read
#define MVPN       .route_type_octets = 1, .has_rd = true, \
                   .read = mvpn_read, .write_key = whole_key, .describe = mvpn_describe
#define LINK_STATE .route_type_octets = 2, \
                   .read = link_state_read, .write_key = whole_key, .describe = link_state_describe
#define FLOWSPEC(octets) .address_octets = (octets), .needs_no_next_hop = true, \
                   .read = flowspec_read, .write_key = flowspec_write_key, \
                   .describe = flowspec_describe
#define SR_POLICY(octets) .address_octets = (octets), \
                   .read = sr_policy_read, .write_key = whole_key, .describe = sr_policy_describe

static const struct family_class classes[] = {
    {{AFI_IPV4, SAFI_UNICAST}, "ipv4-unicast", IP(4)},
    {{AFI_IPV6, SAFI_UNICAST}, "ipv6-unicast", IP(16)},
    {{AFI_IPV4, SAFI_MULTICAST}, "ipv4-multicast", IP(4)},
    {{AFI_IPV6, SAFI_MULTICAST}, "ipv6-multicast", IP(16)},
    {{AFI_IPV4, SAFI_LABELED}, "ipv4-labeled", IP(4), .has_labels = true},
    {{AFI_IPV6, SAFI_LABELED}, "ipv6-labeled", IP(16), .has_labels = true},
    {{AFI_IPV4, SAFI_VPN}, "ipv4-vpn", IP(4), .has_rd = true, .has_labels = true},
    {{AFI_IPV6, SAFI_VPN}, "ipv6-vpn", IP(16), .has_rd = true, .has_labels = true},
    /* RFC 6514, 10: an RD and a prefix, and no label */
    {{AFI_IPV4, SAFI_VPN_MULTICAST}, "ipv4-vpn-multicast", IP(4), .has_rd = true},
    {{AFI_IPV6, SAFI_VPN_MULTICAST}, "ipv6-vpn-multicast", IP(16), .has_rd = true},
    {{AFI_L2VPN, SAFI_EVPN}, "l2vpn-evpn", .route_type_octets = 1, .has_rd = true,
     .has_labels = true, .read = evpn_read, .write_key = evpn_write_key, .describe = evpn_describe},
    {{AFI_L2VPN, SAFI_VPLS}, "l2vpn-vpls", .has_rd = true, .has_labels = true,
     .read = vpls_read, .write_key = vpls_write_key, .describe = vpls_describe},
    {{AFI_IPV4, SAFI_MVPN}, "ipv4-mvpn", MVPN},
    {{AFI_IPV6, SAFI_MVPN}, "ipv6-mvpn", MVPN},
    {{AFI_LINK_STATE, SAFI_LINK_STATE}, "link-state", LINK_STATE},
    {{AFI_LINK_STATE, SAFI_LINK_STATE_VPN}, "link-state-vpn", LINK_STATE, .has_rd = true},
    {{AFI_IPV4, SAFI_FLOWSPEC}, "ipv4-flowspec", FLOWSPEC(4)},
    {{AFI_IPV6, SAFI_FLOWSPEC}, "ipv6-flowspec", FLOWSPEC(16)},
    {{AFI_IPV4, SAFI_FLOWSPEC_VPN}, "ipv4-flowspec-vpn", FLOWSPEC(4), .has_rd = true},
    {{AFI_IPV6, SAFI_FLOWSPEC_VPN}, "ipv6-flowspec-vpn", FLOWSPEC(16), .has_rd = true},
    {{AFI_IPV4, SAFI_SR_POLICY}, "ipv4-sr-policy", SR_POLICY(4)},
    {{AFI_IPV6, SAFI_SR_POLICY}, "ipv6-sr-policy", SR_POLICY(16)},
    {{AFI_IPV4, SAFI_ROUTE_TARGET}, "route-target",
     .read = route_target_read, .write_key = whole_key, .describe = route_target_describe},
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
