/* Initiation, Peer Up and Peer Down. */
#include "collector/demo/framing.h"
#include "parsers/bgp/open.h"

static uint32_t router_bgp_id(const struct demo_writer *writer)
{
    return 0xc0000200 | writer->router_number; /* 192.0.2.0/24 */
}

/* RFC 7854, 4.3 */
void demo_put_initiation(struct buffer *out, const char *name, const char *description)
{
    size_t start = demo_begin_bmp(out, BMP_INITIATION);

    demo_put_tlv(out, 1, description, strlen(description));
    demo_put_tlv(out, 2, name, strlen(name));
    demo_end_bmp(out, start);
}

static void put_capabilities(struct buffer *out, const struct demo_peer *peer, uint32_t asn,
                             uint8_t add_path_mode)
{
    uint8_t afi = (uint8_t)peer->family.afi, safi = peer->family.safi;

    buffer_put(out, (uint8_t[]){1, 4, 0, afi, 0, safi}, 6); /* RFC 4760 */
    buffer_put(out, (uint8_t[]){2, 0, 70, 0}, 4);           /* RFC 2918 and RFC 7313 */
    buffer_put(out, (uint8_t[]){65, 4}, 2);                 /* RFC 6793 */
    buffer_put_u32(out, asn);
    if (peer->add_path)
        buffer_put(out, (uint8_t[]){69, 4, 0, afi, safi, add_path_mode}, 6); /* RFC 7911 */
    if (peer->refresh_options)
        buffer_put(out, (uint8_t[]){74, 0}, 2);
}

/* RFC 4271, 4.2 */
static void put_open(const struct demo_writer *writer, uint32_t asn, uint32_t bgp_id,
                     uint8_t add_path_mode)
{
    struct buffer *out = writer->out, capabilities = {0};
    size_t start = demo_begin_bgp(out, BGP_OPEN);

    put_capabilities(&capabilities, writer->peer, asn, add_path_mode);
    buffer_put_u8(out, 4);
    buffer_put_u16(out, (uint16_t)asn);
    buffer_put_u16(out, 180);
    buffer_put_u32(out, bgp_id);
    buffer_put_u8(out, (uint8_t)(capabilities.length + 2));
    buffer_put(out, (uint8_t[]){2, (uint8_t)capabilities.length}, 2);
    buffer_put(out, capabilities.data, capabilities.length);
    demo_end_bgp(out, start);
    buffer_free(&capabilities);
}

/* RFC 7854, 4.10 */
void demo_put_peer_up(const struct demo_writer *writer)
{
    struct address local = demo_address_of(writer->peer);
    size_t start = demo_begin_about_peer(writer, BMP_PEER_UP, 0);

    local.octets[local.length - 1] = writer->router_number;
    demo_put_padded_address(writer->out, &local);
    buffer_put_u16(writer->out, 179);
    buffer_put_u16(writer->out, 49152 + writer->router_number);
    put_open(writer, LOCAL_ASN, router_bgp_id(writer), ADD_PATH_RECEIVE);
    put_open(writer, writer->peer->asn, demo_peer_bgp_id(writer->peer), ADD_PATH_SEND);
    demo_end_bmp(writer->out, start);
}

/* RFC 7854, 4.9 */
void demo_put_peer_down(const struct demo_writer *writer)
{
    size_t start = demo_begin_about_peer(writer, BMP_PEER_DOWN, 0);

    buffer_put_u8(writer->out, 1); /* closed locally, with this NOTIFICATION */
    size_t notification = demo_begin_bgp(writer->out, BGP_NOTIFICATION);
    buffer_put(writer->out, (uint8_t[]){4, 0}, 2);
    demo_end_bgp(writer->out, notification);
    demo_end_bmp(writer->out, start);
}
