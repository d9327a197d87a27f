#include "parsers/packet/tunnel.h"

#include "parsers/packet/link.h"

enum {
    GRE_CHECKSUM = 0x8000,
    GRE_ROUTING = 0x4000,
    GRE_KEY = 0x2000,
    GRE_SEQUENCE = 0x1000,
    GRE_VERSION = 0x0007,
};

enum { ETHERTYPE_ERSPAN_III = 0x22eb, ETHERTYPE_ERSPAN = 0x88be };
enum { ERSPAN_II_VERSION = 1, ERSPAN_III_VERSION = 2, ERSPAN_SUBHEADER = 1 };
enum { ERSPAN_FRAME_ETHERNET = 0, ERSPAN_FRAME_IP = 2 };
enum { VXLAN_PORT = 4789, VXLAN_LINUX_PORT = 8472, VXLAN_HAS_IDENTIFIER = 0x08 };

/* draft-foschiano-erspan-03, 4.2 and 4.3 */
static uint16_t read_erspan(struct cursor *payload)
{
    uint64_t version = cursor_u64(payload) >> 60;

    if (version != ERSPAN_III_VERSION)
        return version == ERSPAN_II_VERSION ? ETHERTYPE_BRIDGED : 0;

    uint16_t last = (uint16_t)cursor_u32(payload);
    unsigned frame_type = last >> 10 & 0x1f;
    if (last & ERSPAN_SUBHEADER)
        cursor_skip(payload, 8);
    if (frame_type == ERSPAN_FRAME_IP)
        return link_type_of_ip(payload);
    return frame_type == ERSPAN_FRAME_ETHERNET ? ETHERTYPE_BRIDGED : 0;
}

/* RFC 2784, 2; RFC 2890, 2. ERSPAN type I has no sequence number, and no header of its own. */
static uint16_t read_gre(struct cursor *payload)
{
    uint16_t flags = cursor_u16(payload), type = cursor_u16(payload);

    if (flags & (GRE_ROUTING | GRE_VERSION))
        return 0;
    cursor_skip(payload, sizeof(uint32_t) * (size_t)__builtin_popcount(
                                                flags & (GRE_CHECKSUM | GRE_KEY | GRE_SEQUENCE)));
    if (type == ETHERTYPE_ERSPAN && !(flags & GRE_SEQUENCE))
        return ETHERTYPE_BRIDGED;
    return type == ETHERTYPE_ERSPAN || type == ETHERTYPE_ERSPAN_III ? read_erspan(payload) : type;
}

/* RFC 7348, 5. Linux chose its port before there was a standard one. */
static uint16_t read_vxlan(struct cursor *payload)
{
    uint16_t destination = (uint16_t)cursor_u32(payload); /* after the source port */

    if (destination != VXLAN_PORT && destination != VXLAN_LINUX_PORT)
        return 0;
    cursor_skip(payload, 4); /* UDP's length and checksum */
    return cursor_u64(payload) >> 56 & VXLAN_HAS_IDENTIFIER ? ETHERTYPE_BRIDGED : 0;
}

uint16_t tunnel_enter(uint8_t protocol, struct cursor *payload)
{
    if (protocol == PROTOCOL_GRE)
        return read_gre(payload);
    return protocol == PROTOCOL_UDP ? read_vxlan(payload) : 0;
}
