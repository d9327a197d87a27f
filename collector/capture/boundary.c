#include "collector/capture/boundary.h"

#include "parsers/bgp/message.h"
#include "parsers/bmp/message.h"

enum { IPV6_PEER = 0x80, LAST_PEER_DOWN_REASON = 6, PEER_UP_FIXED_OCTETS = 20 };

/* Bounds the wait for the rest of a message that may be none. */
enum { LONGEST_SUSPECT = 1 << 17 };

/* As far as the bytes go. */
static bool reads_as_marker(struct cursor *bytes)
{
    for (int i = 0; i < BGP_MARKER_OCTETS; i++)
        if (cursor_u8(bytes) != 0xff && !bytes->failed)
            return false;
    return true;
}

static enum likeness judge(bool fits, const struct cursor *bytes)
{
    return bytes->failed ? TOO_SHORT_TO_TELL : fits ? LIKE : UNLIKE;
}

/* RFC 4271, 4.1; RFC 8654. */
static struct boundary expect_bgp(struct cursor bytes)
{
    struct boundary found = {.protocol = WIRE_BGP};

    if (reads_as_marker(&bytes)) {
        found.length = cursor_u16(&bytes);
        found.type = cursor_u8(&bytes);
        found.likeness = judge(found.length >= BGP_HEADER_OCTETS, &bytes);
    }
    return found;
}

/* RFC 7854, 4.1. */
static struct boundary expect_bmp(struct cursor bytes)
{
    struct boundary found = {.protocol = WIRE_BMP};
    uint8_t version = cursor_u8(&bytes);

    if (version == 3 || version == 4 || bytes.failed) {
        found.length = cursor_u32(&bytes);
        found.type = cursor_u8(&bytes);
        found.likeness = judge(found.length >= BMP_HEADER_OCTETS, &bytes);
    }
    return found;
}

struct boundary boundary_expect(enum wire_protocol protocol, struct cursor bytes)
{
    struct cursor first = bytes;

    if (protocol == WIRE_BGP || (protocol == WIRE_UNKNOWN && cursor_u8(&first) == 0xff))
        return expect_bgp(bytes);
    return expect_bmp(bytes);
}

/* By its upper half: ::/64, global, unique local or link-local (RFC 4291, 2.4; RFC 4193). */
static bool could_be_ipv6_peer(uint64_t upper)
{
    return !upper || upper >> 61 == 1 || upper >> 57 == 0x7e || upper >> 54 == 0x3fa;
}

/* RFC 7854, 4.2. An IPv4 address comes after twelve zeros, which is evidence enough. */
static bool reads_as_peer_header(struct cursor *body)
{
    struct cursor header = cursor_take(body, BMP_PEER_HEADER_OCTETS);
    uint8_t type = cursor_u8(&header), flags = cursor_u8(&header);

    cursor_skip(&header, 8);
    uint64_t upper = cursor_u64(&header), lower = cursor_u64(&header);
    cursor_skip(&header, 12);
    uint32_t microseconds = cursor_u32(&header);
    if (type > PEER_LOC_RIB)
        return false;
    return (!upper && lower <= UINT32_MAX) ||
           (flags & IPV6_PEER && could_be_ipv6_peer(upper) && microseconds < 1000000);
}

/* TLVs with small types fill the body, of which `absent` bytes have not come yet. */
static bool reads_as_tlvs(struct cursor body, size_t absent, unsigned last_type)
{
    while (body.length) {
        size_t room = body.length + absent;
        unsigned type = cursor_u16(&body), length = cursor_u16(&body);
        if (body.failed)
            return absent;
        if (type > last_type || 4 + length > room)
            return false;
        cursor_skip(&body, length);
    }
    return true;
}

/* RFC 7854, 4.6 to 4.10. Version 4 wraps the UPDATE in a TLV. */
static bool reads_as_peer_message(uint8_t version, uint8_t type, struct cursor body, size_t absent)
{
    switch (type) {
    case BMP_ROUTE_MONITORING:
        return version == 4 || reads_as_marker(&body);
    case BMP_STATISTICS:
        return version == 4 || (cursor_u32(&body) <= 0xffff && reads_as_tlvs(body, absent, 0xffff));
    case BMP_PEER_DOWN:
        return cursor_u8(&body) <= LAST_PEER_DOWN_REASON;
    case BMP_PEER_UP:
        cursor_skip(&body, PEER_UP_FIXED_OCTETS);
        return reads_as_marker(&body);
    default:
        return reads_as_tlvs(body, absent, 0xff);
    }
}

static bool reads_as_bmp(const struct boundary *found, struct cursor bytes)
{
    struct cursor body =
        cursor_take(&bytes, found->length < bytes.length ? found->length : bytes.length);
    size_t absent = found->length - body.length;
    uint8_t version = cursor_u8(&body);

    cursor_skip(&body, BMP_HEADER_OCTETS - 1);
    if (found->type >= BMP_TYPE_COUNT || found->length > LONGEST_SUSPECT)
        return false;
    if (found->type == BMP_INITIATION || found->type == BMP_TERMINATION)
        return found->length > BMP_HEADER_OCTETS && reads_as_tlvs(body, absent, 0xff);
    return found->length > BMP_HEADER_OCTETS + BMP_PEER_HEADER_OCTETS &&
           reads_as_peer_header(&body) && reads_as_peer_message(version, found->type, body, absent);
}

/* A length that starts with 0xff is more likely the end of a marker that follows an 0xff. */
static bool reads_as_bgp(const struct boundary *found)
{
    return found->length < 0xff00 && found->type && found->type <= BGP_ROUTE_REFRESH;
}

struct boundary boundary_suspect(enum wire_protocol protocol, struct cursor bytes)
{
    struct boundary found = boundary_expect(protocol, bytes);

    if (found.likeness == LIKE &&
        !(found.protocol == WIRE_BGP ? reads_as_bgp(&found) : reads_as_bmp(&found, bytes)))
        found.likeness = UNLIKE;
    return found;
}
