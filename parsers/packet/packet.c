#include "parsers/packet/packet.h"

#include "parsers/packet/tunnel.h"

enum {
    PROTOCOL_HOP_BY_HOP = 0,
    PROTOCOL_TCP = 6,
    PROTOCOL_ROUTING = 43,
    PROTOCOL_FRAGMENT = 44,
    PROTOCOL_AUTHENTICATION = 51,
    PROTOCOL_DESTINATION_OPTIONS = 60,
};

enum { IPV4_HEADER = 20, TCP_HEADER = 20 };

/* The rest of a packet: what was captured, and how much more was on the wire. */
struct datagram {
    struct cursor bytes;
    size_t uncaptured;
    uint8_t protocol;
    bool more_fragments, later_fragment; /* of any layer so far */
    bool in_tunnel;
};

/* Leaves out Ethernet's padding and checksum. False if the frame never was that long. A mirror
 * cuts off what does not fit its tunnel, so there any length can be true. */
static bool limit_length(struct datagram *datagram, size_t length)
{
    size_t captured = datagram->bytes.length < length ? datagram->bytes.length : length;

    if (length - captured > datagram->uncaptured && !datagram->in_tunnel)
        return false;
    datagram->bytes = cursor_take(&datagram->bytes, captured);
    datagram->uncaptured = length - captured;
    return true;
}

/* RFC 791, 3.1. With segmentation offload, the length may be left at zero for the card to set. */
static bool read_ipv4(struct datagram *datagram, struct segment *segment)
{
    struct cursor *bytes = &datagram->bytes;
    uint16_t first = cursor_u16(bytes);
    size_t header = (size_t)(first >> 8 & 0xf) * 4, total = cursor_u16(bytes);
    uint16_t fragment = (uint16_t)cursor_u32(bytes); /* after the identification */

    datagram->more_fragments |= (fragment & 0x2000) != 0;
    datagram->later_fragment = fragment & 0x1fff;
    datagram->protocol = (uint8_t)cursor_u16(bytes); /* after the time to live */
    cursor_skip(bytes, 2);
    segment->source.address = address_read(bytes, 4);
    segment->destination.address = address_read(bytes, 4);
    if (first >> 12 != 4 || header < IPV4_HEADER || (total && total < header))
        return false;
    cursor_skip(bytes, header - IPV4_HEADER);
    return !bytes->failed && (!total || limit_length(datagram, total - header));
}

/* RFC 8200, 4.5. */
static void read_fragment_header(struct datagram *datagram)
{
    struct cursor header = cursor_take(&datagram->bytes, 8);

    datagram->protocol = (uint8_t)(cursor_u16(&header) >> 8);
    uint16_t fragment = cursor_u16(&header);
    datagram->more_fragments |= fragment & 1;
    datagram->later_fragment = fragment >> 3;
}

/* RFC 8200, 4; RFC 4302, 2.2. False at a header of another kind. */
static bool skip_extension_header(struct datagram *datagram)
{
    struct cursor *bytes = &datagram->bytes;
    size_t unit = datagram->protocol == PROTOCOL_AUTHENTICATION ? 4 : 8;

    switch (datagram->protocol) {
    case PROTOCOL_FRAGMENT:
        read_fragment_header(datagram);
        return true;
    case PROTOCOL_HOP_BY_HOP:
    case PROTOCOL_ROUTING:
    case PROTOCOL_DESTINATION_OPTIONS:
    case PROTOCOL_AUTHENTICATION:
        datagram->protocol = cursor_u8(bytes);
        cursor_skip(bytes, 6 + unit * cursor_u8(bytes));
        return true;
    default:
        return false;
    }
}

/* RFC 8200, 3. The length is zero in a jumbogram, and may be with segmentation offload. */
static bool read_ipv6(struct datagram *datagram, struct segment *segment)
{
    struct cursor *bytes = &datagram->bytes;
    unsigned version = cursor_u32(bytes) >> 28;
    size_t length = cursor_u16(bytes);

    datagram->protocol = cursor_u8(bytes);
    cursor_skip(bytes, 1);
    segment->source.address = address_read(bytes, 16);
    segment->destination.address = address_read(bytes, 16);
    if (version != 6 || bytes->failed || (length && !limit_length(datagram, length)))
        return false;
    while (!bytes->failed && !datagram->later_fragment && skip_extension_header(datagram))
        continue;
    return !bytes->failed;
}

/* RFC 9293, 3.1. The options are not needed, so the capture may end within them. */
static bool read_tcp(struct datagram *datagram, struct segment *segment)
{
    struct cursor *bytes = &datagram->bytes;

    segment->source.port = cursor_u16(bytes);
    segment->destination.port = cursor_u16(bytes);
    segment->sequence = cursor_u32(bytes);
    segment->acknowledgment = cursor_u32(bytes);
    size_t header = (size_t)(cursor_u8(bytes) >> 4) * 4;
    segment->flags = cursor_u8(bytes);
    cursor_skip(bytes, 6);

    size_t rest = bytes->length + datagram->uncaptured, options = header - TCP_HEADER;
    if (bytes->failed || header < TCP_HEADER || options > rest)
        return false;
    cursor_skip(bytes, options < bytes->length ? options : bytes->length);
    segment->payload = cursor_rest(bytes);
    segment->missing = (uint32_t)(rest - options - segment->payload.length);
    return true;
}

static enum packet_verdict unreadable(const struct datagram *datagram)
{
    return datagram->bytes.failed && datagram->uncaptured ? PACKET_CUT : PACKET_MALFORMED;
}

static enum packet_verdict read_segment(struct datagram *datagram, struct segment *segment)
{
    if (!read_tcp(datagram, segment))
        return unreadable(datagram);
    if (!datagram->more_fragments)
        return PACKET_TCP;
    segment->flags &= (uint8_t)~SEGMENT_FIN; /* it stands after the last fragment */
    if (datagram->in_tunnel) /* the rest is in other fragments, and was not cut off */
        segment->missing = 0;
    return PACKET_FIRST_FRAGMENT;
}

enum packet_verdict packet_parse(enum link_type link, struct cursor frame, size_t wire_length,
                                 struct segment *segment)
{
    struct datagram datagram = {
        .bytes = frame,
        .uncaptured = wire_length > frame.length ? wire_length - frame.length : 0,
    };
    uint16_t type = link_read_header(link, &datagram.bytes);

    *segment = (struct segment){0};
    for (;; datagram.in_tunnel = true) {
        type = link_skip_shims(&datagram.bytes, type);
        if (type != ETHERTYPE_IPV4 && type != ETHERTYPE_IPV6)
            return datagram.bytes.failed ? unreadable(&datagram) : PACKET_OTHER;
        if (!(type == ETHERTYPE_IPV4 ? read_ipv4 : read_ipv6)(&datagram, segment))
            return unreadable(&datagram);
        if (datagram.later_fragment)
            return datagram.protocol == PROTOCOL_TCP || datagram.protocol == PROTOCOL_GRE
                       ? PACKET_LATER_FRAGMENT
                       : PACKET_OTHER;
        if (datagram.protocol == PROTOCOL_TCP)
            return read_segment(&datagram, segment);
        type = tunnel_enter(datagram.protocol, &datagram.bytes);
    }
}
