#include "parsers/nlri/nlri.h"

#include <endian.h>

/* Most routes are plain IPv4 prefixes, and each is read several times on its way to a sink. This
 * reads one with no branch on its length, which no processor could predict. False if it is faulty.
 */
static bool read_plain_ipv4(struct cursor *bytes, struct nlri *nlri)
{
    struct cursor ahead = *bytes;
    uint8_t bits = cursor_u8(&ahead);
    size_t octets = (bits + 7U) / 8;
    uint32_t sent = 0;

    if (bits > 32 || octets > ahead.length)
        return false;
    if (ahead.length >= 4)
        sent = cursor_u32(&ahead) & (uint32_t)(UINT64_MAX << (32 - 8 * octets));
    else if (octets)
        sent = (uint32_t)cursor_number(&ahead, octets) << (32 - 8 * octets);

    uint32_t network = sent & (uint32_t)(UINT64_MAX << (32 - bits));
    nlri->prefix.address.length = 4;
    /* As wide as a key's read of it, which would otherwise wait for this store. */
    memcpy(nlri->prefix.address.octets, &(uint64_t){htobe64((uint64_t)network << 32)}, 8);
    nlri->prefix.bits = bits;
    nlri->unusual = network != sent; /* host bits */
    cursor_skip(bytes, 1 + octets);
    return true;
}

static bool is_plain_ipv4(const struct family_class *class)
{
    return class->family.afi == AFI_IPV4 && class->family.safi == SAFI_UNICAST;
}

bool nlri_next(struct nlri_block *block, struct nlri *nlri)
{
    if (!block->bytes.length)
        return false;

    /* The labels are the larger half of the struct, and `label_count` covers them. */
    memset(nlri, 0, offsetof(struct nlri, labels));
    if (block->add_path) { /* RFC 7911, 3 */
        nlri->has_path_id = true;
        nlri->path_id = cursor_u32(&block->bytes);
    }
    struct cursor start = block->bytes;
    if (!is_plain_ipv4(block->class) || !start.length || !read_plain_ipv4(&block->bytes, nlri))
        block->class->read(block->class, &block->bytes, block->withdrawal, nlri);
    nlri->wire = cursor_between(start, &block->bytes);
    return !block->bytes.failed;
}
