#include "parsers/packet/link.h"

enum {
    ETHERTYPE_VLAN = 0x8100,
    ETHERTYPE_MPLS = 0x8847,
    ETHERTYPE_MPLS_UPSTREAM = 0x8848,
    ETHERTYPE_PPPOE = 0x8864,
    ETHERTYPE_SERVICE_VLAN = 0x88a8,
    ETHERTYPE_OLD_QINQ = 0x9100,
};

enum { MPLS_BOTTOM_OF_STACK = 0x100 };
enum { HDLC_UNICAST = 0x0f, HDLC_MULTICAST = 0x8f, HDLC_ALL_STATIONS = 0xff, HDLC_UNNUMBERED = 3 };
enum { PPP_IPV4 = 0x21, PPP_IPV6 = 0x57, PPP_MPLS = 0x281, PPP_MPLS_UPSTREAM = 0x283 };
enum { NLPID_SNAP = 0x80, NLPID_IPV6 = 0x8e, NLPID_IPV4 = 0xcc, NLPID_PPP = 0xcf };
enum { OUI_BRIDGED = 0x0080c2, BRIDGED_WITH_CHECKSUM = 1, BRIDGED_WITHOUT_CHECKSUM = 7 };
enum { JUNIPER_MAGIC = 0x4d4743, JUNIPER_NO_LINK_HEADER = 0x02, JUNIPER_EXTENSIONS = 0x80 };

static uint8_t peek(struct cursor frame)
{
    return cursor_u8(&frame);
}

uint16_t link_type_of_ip(struct cursor *frame)
{
    unsigned version = peek(*frame) >> 4;

    if (!frame->length)
        cursor_fail(frame);
    return version == 4 ? ETHERTYPE_IPV4 : version == 6 ? ETHERTYPE_IPV6 : 0;
}

static uint16_t read_ethernet(struct cursor *frame)
{
    cursor_skip(frame, 12);
    return cursor_u16(frame);
}

static uint16_t read_cooked(struct cursor *frame)
{
    cursor_skip(frame, 14);
    return cursor_u16(frame);
}

static uint16_t read_cooked_v2(struct cursor *frame)
{
    struct cursor header = cursor_take(frame, 20);

    return cursor_u16(&header);
}

/* The family's number and byte order depend on the capturing host. */
static uint16_t read_loopback(struct cursor *frame)
{
    cursor_skip(frame, 4);
    return link_type_of_ip(frame);
}

/* RFC 1547, 4.3.1 */
static uint16_t read_cisco_hdlc(struct cursor *frame)
{
    cursor_skip(frame, 2);
    return cursor_u16(frame);
}

/* RFC 1661, 2 and 6.5: the field ends with its first odd octet. */
static uint16_t read_ppp_protocol(struct cursor *frame)
{
    switch (peek(*frame) & 1 ? cursor_u8(frame) : cursor_u16(frame)) {
    case PPP_IPV4:
        return ETHERTYPE_IPV4;
    case PPP_IPV6:
        return ETHERTYPE_IPV6;
    case PPP_MPLS:
    case PPP_MPLS_UPSTREAM:
        return ETHERTYPE_MPLS;
    default:
        return 0;
    }
}

/* RFC 1662, 3.1 and 3.2. Captures of a serial line give Cisco's HDLC this link type too. */
static uint16_t read_ppp(struct cursor *frame)
{
    uint8_t address = peek(*frame);

    if (address == HDLC_UNICAST || address == HDLC_MULTICAST)
        return read_cisco_hdlc(frame);
    if (address == HDLC_ALL_STATIONS)
        cursor_skip(frame, 2);
    return read_ppp_protocol(frame);
}

/* RFC 2516, 4 */
static uint16_t read_pppoe(struct cursor *frame)
{
    cursor_skip(frame, 6);
    return read_ppp_protocol(frame);
}

/* RFC 2427, 4.1 and 4.2 */
static uint16_t read_snap(struct cursor *frame)
{
    uint32_t organisation = cursor_u24(frame);
    uint16_t type = cursor_u16(frame);

    if (organisation == OUI_BRIDGED)
        return type == BRIDGED_WITH_CHECKSUM || type == BRIDGED_WITHOUT_CHECKSUM ? ETHERTYPE_BRIDGED
                                                                                 : 0;
    return organisation ? 0 : type;
}

/* RFC 2427, 3. After the address, Cisco's own encapsulation has just an EtherType. */
static uint16_t read_frame_relay(struct cursor *frame)
{
    while (!(cursor_u8(frame) & 1) && !frame->failed) /* the address ends with an odd octet */
        continue;
    if (peek(*frame) != HDLC_UNNUMBERED)
        return cursor_u16(frame);
    cursor_u8(frame);
    if (!peek(*frame)) /* padding */
        cursor_u8(frame);
    switch (cursor_u8(frame)) {
    case NLPID_IPV4:
        return ETHERTYPE_IPV4;
    case NLPID_IPV6:
        return ETHERTYPE_IPV6;
    case NLPID_SNAP:
        return read_snap(frame);
    case NLPID_PPP:
        return read_ppp_protocol(frame);
    default:
        return 0;
    }
}

/* Junos numbers the protocol itself, in the byte order of the routing engine. */
static uint16_t read_juniper_protocol(struct cursor *frame)
{
    static const uint16_t types[] = {
        [2] = ETHERTYPE_IPV4, [3] = ETHERTYPE_IPV4, [4] = ETHERTYPE_MPLS, [5] = ETHERTYPE_MPLS,
        [6] = ETHERTYPE_IPV6, [7] = ETHERTYPE_IPV6, [8] = ETHERTYPE_MPLS};
    uint32_t number = cursor_u32(frame);

    number = number > UINT16_MAX ? __builtin_bswap32(number) : number;
    return number < sizeof types / sizeof types[0] ? types[number] : 0;
}

static const struct link_class {
    uint16_t (*read)(struct cursor *frame);
    bool juniper; /* Junos's own header comes first */
} classes[LINK_TYPE_COUNT] = {
    [LINK_ETHERNET] = {read_ethernet},
    [LINK_COOKED] = {read_cooked},
    [LINK_COOKED_V2] = {read_cooked_v2},
    [LINK_RAW_IP] = {link_type_of_ip},
    [LINK_LOOPBACK] = {read_loopback},
    [LINK_CISCO_HDLC] = {read_cisco_hdlc},
    [LINK_PPP] = {read_ppp},
    [LINK_PPPOE] = {read_pppoe},
    [LINK_FRAME_RELAY] = {read_frame_relay},
    [LINK_JUNIPER_ETHERNET] = {read_ethernet, true},
    [LINK_JUNIPER_CISCO_HDLC] = {read_cisco_hdlc, true},
    [LINK_JUNIPER_PPP] = {read_ppp, true},
    [LINK_JUNIPER_FRAME_RELAY] = {read_frame_relay, true},
    [LINK_JUNIPER_OTHER] = {NULL, true},
};

/* Junos has mostly taken the link header off a packet that it received. */
uint16_t link_read_header(enum link_type link, struct cursor *frame)
{
    const struct link_class *class = &classes[link];

    if (class->juniper) {
        if (cursor_u24(frame) != JUNIPER_MAGIC)
            return 0;
        uint8_t flags = cursor_u8(frame);
        if (flags & JUNIPER_EXTENSIONS)
            cursor_sized16(frame);
        if (flags & JUNIPER_NO_LINK_HEADER)
            return read_juniper_protocol(frame);
    }
    return class->read ? class->read(frame) : 0;
}

/* IEEE 802.1Q and 802.1ad; RFC 3032, 2.1. */
uint16_t link_skip_shims(struct cursor *frame, uint16_t type)
{
    for (;;) {
        switch (type) {
        case ETHERTYPE_BRIDGED:
            type = read_ethernet(frame);
            break;
        case ETHERTYPE_VLAN:
        case ETHERTYPE_SERVICE_VLAN:
        case ETHERTYPE_OLD_QINQ:
            type = (uint16_t)cursor_u32(frame);
            break;
        case ETHERTYPE_PPPOE:
            type = read_pppoe(frame);
            break;
        case ETHERTYPE_MPLS:
        case ETHERTYPE_MPLS_UPSTREAM:
            while (!(cursor_u32(frame) & MPLS_BOTTOM_OF_STACK) && !frame->failed)
                continue;
            return link_type_of_ip(frame);
        default:
            return type;
        }
    }
}
