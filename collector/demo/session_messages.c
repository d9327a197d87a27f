/* Initiation, Peer Up, Peer Down and statistics. */
#include "collector/demo/framing.h"
#include "parsers/bgp/open.h"

static uint32_t router_bgp_id(const struct demo_writer *writer)
{
    return 0xc0000200 | writer->router_number; /* 192.0.2.0/24 */
}

static void put_text(struct buffer *out, uint16_t type, const char *text)
{
    if (text)
        demo_put_tlv(out, type, text, strlen(text));
}

/* RFC 7854, 4.3 */
void demo_put_initiation(struct buffer *out, const char *name, const char *description)
{
    size_t start = demo_begin_bmp(out, BMP_INITIATION);

    put_text(out, INFORMATION_DESCRIPTION, description);
    put_text(out, INFORMATION_NAME, name);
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
    put_text(writer->out, INFORMATION_STRING, writer->peer->description);
    put_text(writer->out, INFORMATION_TABLE_NAME, writer->peer->vrf); /* RFC 9069, 5.2.1 */
    demo_end_bmp(writer->out, start);
}

/* RFC 7854, 4.9 */
void demo_put_peer_down(const struct demo_writer *writer, const char *message)
{
    enum { CLOSED_LOCALLY = 1, CLOSED_BY_PEER = 3 }; /* each with the NOTIFICATION */
    size_t start = demo_begin_about_peer(writer, BMP_PEER_DOWN, 0);

    buffer_put_u8(writer->out, message ? CLOSED_BY_PEER : CLOSED_LOCALLY);
    size_t notification = demo_begin_bgp(writer->out, BGP_NOTIFICATION);
    if (message) { /* RFC 9003, 2 */
        buffer_put(writer->out, (uint8_t[]){6, 2, (uint8_t)strlen(message)}, 3);
        buffer_put_text(writer->out, message);
    } else {
        buffer_put(writer->out, (uint8_t[]){4, 0}, 2);
    }
    demo_end_bgp(writer->out, notification);
    demo_end_bmp(writer->out, start);
}

static void put_gauge(struct buffer *out, uint16_t type, uint64_t value)
{
    buffer_put_u16(out, type);
    buffer_put_u16(out, sizeof value);
    buffer_put_u64(out, value);
}

/* RFC 7854, 4.8 */
void demo_put_statistics(const struct demo_writer *writer, unsigned received, unsigned accepted)
{
    enum { ROUTES_BEFORE_POLICY = 18, ROUTES_AFTER_POLICY = 20 };
    size_t start = demo_begin_about_peer(writer, BMP_STATISTICS, 0);

    buffer_put_u32(writer->out, 2);
    put_gauge(writer->out, ROUTES_BEFORE_POLICY, received);
    put_gauge(writer->out, ROUTES_AFTER_POLICY, accepted);
    demo_end_bmp(writer->out, start);
}
