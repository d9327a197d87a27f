#include "collector/demo/framing.h"

#include "support/clock.h"

size_t demo_begin_length(struct buffer *out)
{
    buffer_put_u16(out, 0);
    return out->length;
}

void demo_end_length(struct buffer *out, size_t start, size_t header_octets)
{
    size_t length = out->length - start + header_octets;

    out->data[start - 2] = (uint8_t)(length >> 8);
    out->data[start - 1] = (uint8_t)length;
}

void demo_put_zeros(struct buffer *out, size_t count)
{
    while (count--)
        buffer_put_u8(out, 0);
}

/* RFC 4271, 4.1 */
size_t demo_begin_bgp(struct buffer *out, uint8_t type)
{
    buffer_put_u64(out, UINT64_MAX);
    buffer_put_u64(out, UINT64_MAX);
    size_t start = demo_begin_length(out);
    buffer_put_u8(out, type);
    return start;
}

void demo_end_bgp(struct buffer *out, size_t start)
{
    demo_end_length(out, start, 18);
}

/* RFC 7854, 4.1. No message here needs the upper half of the length. */
size_t demo_begin_bmp(struct buffer *out, uint8_t type)
{
    buffer_put(out, (uint8_t[]){3, 0, 0}, 3);
    size_t start = demo_begin_length(out);
    buffer_put_u8(out, type);
    return start;
}

void demo_end_bmp(struct buffer *out, size_t start)
{
    demo_end_length(out, start, 5);
}

struct address demo_address_of(const struct demo_peer *peer)
{
    struct address address = {0};

    address_parse(peer->address, &address);
    return address;
}

uint32_t demo_peer_bgp_id(const struct demo_peer *peer)
{
    struct address address = demo_address_of(peer);

    return 0xcb007100 | address.octets[address.length - 1]; /* 203.0.113.0/24 */
}

void demo_put_padded_address(struct buffer *out, const struct address *address)
{
    demo_put_zeros(out, sizeof address->octets - address->length);
    buffer_put(out, address->octets, address->length);
}

/* RFC 7854, 4.2 */
size_t demo_begin_about_peer(const struct demo_writer *writer, uint8_t type, uint8_t flags)
{
    struct address address = demo_address_of(writer->peer);
    struct buffer *out = writer->out;
    size_t start = demo_begin_bmp(out, type);

    buffer_put_u8(out, writer->peer->vrf ? PEER_RD : PEER_GLOBAL);
    buffer_put_u8(out, flags | (address.length == 16 ? FLAG_IPV6 : 0));
    buffer_put_u64(out, writer->peer->vrf ? (uint64_t)LOCAL_ASN << 32 | 1 : 0);
    demo_put_padded_address(out, &address);
    buffer_put_u32(out, writer->peer->asn);
    buffer_put_u32(out, demo_peer_bgp_id(writer->peer));
    buffer_put_u32(out, (uint32_t)(writer->wall_us / SECOND));
    buffer_put_u32(out, (uint32_t)(writer->wall_us % SECOND));
    return start;
}

void demo_put_tlv(struct buffer *out, uint16_t type, const void *value, size_t length)
{
    buffer_put_u16(out, type);
    buffer_put_u16(out, (uint16_t)length);
    buffer_put(out, value, length);
}

/* RFC 7854, 4.7 */
void demo_put_mirrored(const struct demo_writer *writer, uint8_t flags, const struct buffer *pdu)
{
    size_t start = demo_begin_about_peer(writer, BMP_ROUTE_MIRRORING, flags);

    demo_put_tlv(writer->out, 0, pdu->data, pdu->length);
    demo_end_bmp(writer->out, start);
}

/* RFC 7854, 4.6 */
static void put_monitored(const struct demo_writer *writer, uint8_t flags, const struct buffer *pdu)
{
    size_t start = demo_begin_about_peer(writer, BMP_ROUTE_MONITORING, flags);

    buffer_put(writer->out, pdu->data, pdu->length);
    demo_end_bmp(writer->out, start);
}

void demo_report_and_free(const struct demo_writer *writer, unsigned reports, struct buffer *pdu)
{
    if (reports & AS_MIRRORED)
        demo_put_mirrored(writer, 0, pdu);
    if (reports & AS_PRE_POLICY)
        put_monitored(writer, 0, pdu);
    if (reports & AS_POST_POLICY)
        put_monitored(writer, FLAG_POST_POLICY, pdu);
    buffer_free(pdu);
}
