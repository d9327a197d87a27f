#include "collector/capture/boundary.h"

enum { MARKER_SIZE = 16, BGP_HEADER = 19, BGP_LAST_TYPE = 5 };
enum { BMP_HEADER = 6, PEER_HEADER = 42, LAST_PEER_TYPE = 3, PEER_FLAG_IPV6 = 0x80 };
enum { MONITORING, STATISTICS, PEER_DOWN, PEER_UP, INITIATION, TERMINATION, MIRRORING };

/* Bounds the wait for the rest of a message that may be none. */
enum { LONGEST_SUSPECT = 1 << 17 };

/* As far as the bytes go. */
static bool reads_as_marker(struct cursor *bytes)
{
    for (int i = 0; i < MARKER_SIZE; i++)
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
        found.likeness = judge(found.length >= BGP_HEADER, &bytes);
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
        found.likeness = judge(found.length >= BMP_HEADER, &bytes);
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

/* RFC 7854, 4.2: an IPv4 address comes after twelve zeros. */
static bool reads_as_peer_header(struct cursor *body)
{
    struct cursor header = cursor_take(body, PEER_HEADER);
    uint8_t type = cursor_u8(&header), flags = cursor_u8(&header);

    cursor_skip(&header, 8);
    bool padded = !cursor_u64(&header) && !cursor_u32(&header);
    return type <= LAST_PEER_TYPE && (padded || flags & PEER_FLAG_IPV6);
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
    case MONITORING:
        return version == 4 || reads_as_marker(&body);
    case STATISTICS:
        return version == 4 || (cursor_u32(&body) <= 0xffff && reads_as_tlvs(body, absent, 0xffff));
    case PEER_DOWN:
        return cursor_u8(&body) <= 6;
    case PEER_UP:
        cursor_skip(&body, 20);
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

    cursor_skip(&body, BMP_HEADER - 1);
    if (found->type > MIRRORING || found->length > LONGEST_SUSPECT)
        return false;
    if (found->type == INITIATION || found->type == TERMINATION)
        return found->length > BMP_HEADER && reads_as_tlvs(body, absent, 0xff);
    return found->length > BMP_HEADER + PEER_HEADER && reads_as_peer_header(&body) &&
           reads_as_peer_message(version, found->type, body, absent);
}

/* A length that starts with 0xff is more likely the end of a marker that follows an 0xff. */
static bool reads_as_bgp(const struct boundary *found)
{
    return found->length < 0xff00 && found->type && found->type <= BGP_LAST_TYPE;
}

struct boundary boundary_suspect(enum wire_protocol protocol, struct cursor bytes)
{
    struct boundary found = boundary_expect(protocol, bytes);

    if (found.likeness == LIKE &&
        !(found.protocol == WIRE_BGP ? reads_as_bgp(&found) : reads_as_bmp(&found, bytes)))
        found.likeness = UNLIKE;
    return found;
}
