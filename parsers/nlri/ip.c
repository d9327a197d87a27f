/* IP prefixes: plain (RFC 4271, 4760), labeled (RFC 8277) and VPN (RFC 4364, 4659). */
#include "parsers/nlri/readers.h"

enum { LABEL_BITS = 24, RD_BITS = 64, BOTTOM_OF_STACK = 1 };

static bool starts_with_rd(struct cursor rest)
{
    return cursor_u16(&rest) <= LAST_RD_TYPE;
}

/* Speakers send stacks without negotiating them, so the bottom-of-stack bit has to decide. One that
 * leaves it unset on a lone label (RFC 8277, 2.2) is found out only if no later octet can be the
 * bottom. */
static size_t stack_depth(const struct family_class *class, struct cursor stack, size_t room_bits)
{
    for (size_t depth = 1; depth * LABEL_BITS <= room_bits; depth++)
        if (cursor_u24(&stack) & BOTTOM_OF_STACK)
            return !class->has_rd || starts_with_rd(stack) ? depth : 1;
    return 1;
}

/* Returns the bits that the labels took. */
static size_t read_labels(const struct family_class *class, struct cursor *cursor, size_t room_bits,
                          bool withdrawal, struct nlri *nlri)
{
    /* RFC 8277, 2.4: one field, whatever it holds. GoBGP repeats the whole stack, which shows
     * where one field would leave more than a prefix. */
    if (withdrawal) {
        bool stacked = room_bits - LABEL_BITS > (size_t) class->address_octets * 8;
        size_t depth = stacked ? stack_depth(class, *cursor, room_bits) : 1;
        cursor_skip(cursor, depth * LABEL_BITS / 8);
        return depth * LABEL_BITS;
    }
    nlri->label_count = (uint8_t)stack_depth(class, *cursor, room_bits);
    for (size_t i = 0; i < nlri->label_count; i++)
        nlri->labels[i] = cursor_u24(cursor) >> 4;
    return (size_t)nlri->label_count * LABEL_BITS;
}

void ip_nlri_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                  struct nlri *nlri)
{
    size_t bits = cursor_u8(cursor), rd_bits = class->has_rd ? RD_BITS : 0;

    if (bits < rd_bits + (class->has_labels ? LABEL_BITS : 0)) {
        cursor_fail(cursor);
        return;
    }
    bits -= rd_bits;
    if (class->has_labels)
        bits -= read_labels(class, cursor, bits, withdrawal, nlri);
    if (class->has_rd) {
        nlri->has_rd = true;
        nlri->rd = cursor_u64(cursor);
    }

    struct cursor octets = *cursor;
    nlri->prefix = prefix_read(cursor, class->address_octets, bits);
    if (bits && !cursor->failed) {
        cursor_skip(&octets, (bits - 1) / 8);
        nlri->unusual = cursor_u8(&octets) & 0x7f >> (bits - 1) % 8; /* host bits */
    }
}
