/* UPDATE and ROUTE-REFRESH. */
#include "collector/demo/framing.h"
#include "parsers/attributes/attributes.h"
#include "support/memory.h"

enum { WELL_KNOWN = 0x40, OPTIONAL = 0x80, OPTIONAL_TRANSITIVE = 0xc0 };
enum { OPTION_PREFIX = 2, OPTION_RD };

static bool is_ipv4_unicast(const struct demo_peer *peer)
{
    return family_equal(peer->family, (struct family){AFI_IPV4, SAFI_UNICAST});
}

static uint64_t rd_of(unsigned block)
{
    return (uint64_t)LOCAL_ASN << 32 | (100 + block / BLOCKS_PER_RD);
}

static unsigned first_prefix_of(const struct demo_peer *peer, unsigned block)
{
    return (peer->add_path ? block / 2 : block) * ROUTES_PER_BLOCK;
}

static struct prefix numbered_prefix(const struct demo_peer *peer, unsigned number)
{
    uint8_t high = (uint8_t)(number >> 8), low = (uint8_t)number;

    if (peer->family.afi == AFI_IPV6)
        return (struct prefix){{16, {0x20, 0x01, 0x0d, 0xb8, high, low}}, 48};
    return (struct prefix){{4, {10, high, low}}, 24};
}

static void put_nlri(struct buffer *out, const struct demo_peer *peer, unsigned block)
{
    for (unsigned i = 0; i < ROUTES_PER_BLOCK; i++) {
        struct prefix prefix = numbered_prefix(peer, first_prefix_of(peer, block) + i);
        if (peer->add_path)
            buffer_put_u32(out, 1 + block % 2);
        if (peer->family.safi == SAFI_VPN) { /* RFC 4364, 4.3.4: a label and an RD come first */
            buffer_put_u32(out, (88U + prefix.bits) << 24 | (1000 + block) << 4 | 1);
            buffer_put_u64(out, rd_of(block));
        } else {
            buffer_put_u8(out, prefix.bits);
        }
        buffer_put(out, prefix.address.octets, prefix.bits / 8);
    }
}

static void put_words_attribute(struct buffer *out, uint8_t flags, uint8_t code,
                                const uint32_t *words, size_t count)
{
    buffer_put(out, (uint8_t[]){flags, code, (uint8_t)(4 * count)}, 3);
    for (size_t i = 0; i < count; i++)
        buffer_put_u32(out, words[i]);
}

static uint8_t hops_of(unsigned block)
{
    return (uint8_t)(2 + block % 3);
}

static unsigned distant_as_at(unsigned block, unsigned hop)
{
    return (block / 3 + 5 * hop) % DISTANT_ASNS;
}

unsigned demo_origin_of(unsigned block)
{
    return distant_as_at(block, hops_of(block) - 1U);
}

static void put_path(struct buffer *out, const struct demo_peer *peer, unsigned block)
{
    uint8_t hops = hops_of(block);

    buffer_put(out, (uint8_t[]){WELL_KNOWN, ATTRIBUTE_ORIGIN, 1, 0}, 4);
    buffer_put(out, (uint8_t[]){WELL_KNOWN, ATTRIBUTE_AS_PATH, (uint8_t)(2 + 4 * hops), 2, hops},
               5);
    buffer_put_u32(out, peer->asn);
    for (unsigned hop = 1; hop < hops; hop++)
        buffer_put_u32(out, FIRST_DISTANT_ASN + distant_as_at(block, hop));
}

/* RFC 4760, 3 and 4 */
static size_t begin_multiprotocol(struct buffer *out, const struct demo_peer *peer, uint8_t code)
{
    buffer_put(out, (uint8_t[]){OPTIONAL | ATTRIBUTE_EXTENDED_LENGTH, code}, 2);
    size_t start = demo_begin_length(out);
    buffer_put_u16(out, peer->family.afi);
    buffer_put_u8(out, peer->family.safi);
    return start;
}

static void put_reach(struct buffer *out, const struct demo_peer *peer, unsigned block)
{
    struct address hop = demo_address_of(peer);
    size_t rd_octets = peer->family.safi == SAFI_VPN ? 8 : 0;
    size_t start = begin_multiprotocol(out, peer, ATTRIBUTE_MP_REACH);

    buffer_put_u8(out, (uint8_t)(rd_octets + hop.length));
    demo_put_zeros(out, rd_octets);
    buffer_put(out, hop.octets, hop.length);
    buffer_put_u8(out, 0);
    put_nlri(out, peer, block);
    demo_end_length(out, start, 0);
}

static void put_attributes(struct buffer *out, const struct demo_peer *peer, unsigned block,
                           struct demo_metrics metrics)
{
    uint32_t community = peer->asn << 16 | (100 + block % DEMO_COMMUNITIES);
    uint32_t route_target[] = {2 << 16 | LOCAL_ASN, (uint32_t)rd_of(block)}; /* RFC 4360, 4 */

    put_path(out, peer, block);
    if (is_ipv4_unicast(peer)) {
        buffer_put(out, (uint8_t[]){WELL_KNOWN, ATTRIBUTE_NEXT_HOP, 4}, 3);
        buffer_put(out, demo_address_of(peer).octets, 4);
    }
    put_words_attribute(out, OPTIONAL, ATTRIBUTE_MED, &metrics.med, 1);
    if (metrics.local_pref)
        put_words_attribute(out, WELL_KNOWN, ATTRIBUTE_LOCAL_PREF, &metrics.local_pref, 1);
    put_words_attribute(out, OPTIONAL_TRANSITIVE, ATTRIBUTE_COMMUNITIES, &community, 1);
    if (!is_ipv4_unicast(peer))
        put_reach(out, peer, block);
    if (peer->family.safi == SAFI_VPN)
        put_words_attribute(out, OPTIONAL_TRANSITIVE, ATTRIBUTE_EXTENDED_COMMUNITIES, route_target,
                            COUNT_OF(route_target));
}

/* RFC 4271, 4.3 */
void demo_put_announcement(const struct demo_writer *writer, unsigned reports, unsigned block,
                           struct demo_metrics metrics)
{
    struct buffer pdu = {0};
    size_t start = demo_begin_bgp(&pdu, BGP_UPDATE);

    buffer_put_u16(&pdu, 0);
    size_t attributes = demo_begin_length(&pdu);
    put_attributes(&pdu, writer->peer, block, metrics);
    demo_end_length(&pdu, attributes, 0);
    if (is_ipv4_unicast(writer->peer))
        put_nlri(&pdu, writer->peer, block);
    demo_end_bgp(&pdu, start);
    demo_report_and_free(writer, reports, &pdu);
}

/* With no block it is the End-of-RIB marker (RFC 4724, 2). */
static void put_unreach(const struct demo_writer *writer, unsigned reports, const unsigned *block)
{
    struct buffer pdu = {0};
    size_t start = demo_begin_bgp(&pdu, BGP_UPDATE), withdrawn = demo_begin_length(&pdu);

    if (block && is_ipv4_unicast(writer->peer))
        put_nlri(&pdu, writer->peer, *block);
    demo_end_length(&pdu, withdrawn, 0);

    size_t attributes = demo_begin_length(&pdu);
    if (!is_ipv4_unicast(writer->peer)) {
        size_t unreach = begin_multiprotocol(&pdu, writer->peer, ATTRIBUTE_MP_UNREACH);
        if (block)
            put_nlri(&pdu, writer->peer, *block);
        demo_end_length(&pdu, unreach, 0);
    }
    demo_end_length(&pdu, attributes, 0);
    demo_end_bgp(&pdu, start);
    demo_report_and_free(writer, reports, &pdu);
}

void demo_put_withdrawal(const struct demo_writer *writer, unsigned reports, unsigned block)
{
    put_unreach(writer, reports, &block);
}

void demo_put_end_of_rib(const struct demo_writer *writer, unsigned reports)
{
    put_unreach(writer, reports, NULL);
}

static void put_scope(struct buffer *out, const struct demo_peer *peer, struct demo_scope scope)
{
    if (peer->family.safi == SAFI_VPN) {
        buffer_put(out, (uint8_t[]){OPTION_RD, 0, 10}, 3);
        buffer_put_u64(out, rd_of(scope.first));
        buffer_put(out, (uint8_t[]){8, 64}, 2);
        return;
    }
    struct prefix first = numbered_prefix(peer, first_prefix_of(peer, scope.first));
    uint8_t bits = (uint8_t)(first.bits - __builtin_ctz(first_prefix_of(peer, scope.blocks)));
    buffer_put(out, (uint8_t[]){OPTION_PREFIX, 0, bits}, 3);
    buffer_put(out, first.address.octets, (bits + 7U) / 8);
}

/* RFC 7313, 3.2; the forms with options are subtypes 3 to 5. */
void demo_put_refresh(const struct demo_writer *writer, enum demo_refresh message, uint16_t id,
                      struct demo_scope scope)
{
    const struct demo_peer *peer = writer->peer;
    struct buffer pdu = {0};
    size_t start = demo_begin_bgp(&pdu, BGP_ROUTE_REFRESH);

    buffer_put_u16(&pdu, peer->family.afi);
    buffer_put_u8(&pdu, (uint8_t)(message + (peer->refresh_options ? 3 : 0)));
    buffer_put_u8(&pdu, peer->family.safi);
    if (peer->refresh_options) {
        struct buffer options = {0};
        if (scope.blocks)
            put_scope(&options, peer, scope);
        buffer_put_u16(&pdu, (uint16_t)options.length);
        buffer_put_u16(&pdu, (uint16_t)(id << 4));
        buffer_put(&pdu, options.data, options.length);
        buffer_free(&options);
    }
    demo_end_bgp(&pdu, start);
    demo_put_mirrored(writer, message == DEMO_REQUEST ? FLAG_OUT : 0, &pdu);
    buffer_free(&pdu);
}
