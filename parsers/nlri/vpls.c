/* VPLS label blocks (RFC 4761, 3.2.2) and auto-discovery (RFC 6074, 3.2.2.1), which share a family.
 * Only the length tells them apart (RFC 6074, 7). */
#include "parsers/nlri/readers.h"

enum { LENGTH_OCTETS = 2, RD_OCTETS = 8, BLOCK_KEY_OCTETS = 4, BLOCK_OCTETS = 9 };
enum { DISCOVERY_OCTETS = 4 };

void vpls_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
               struct nlri *nlri)
{
    struct cursor value = cursor_sized16(cursor);

    (void)class;
    nlri_read_rd(&value, nlri);
    if (value.length == DISCOVERY_OCTETS) {
        nlri->prefix = prefix_read(&value, 4, 32);
        return;
    }
    cursor_skip(&value, BLOCK_OCTETS - 3);
    nlri->labels[0] = cursor_u24(&value) >> 4;
    nlri->label_count = !withdrawal;
    if (value.failed)
        cursor_fail(cursor);
}

/* A block is known by its RD, VE ID and offset. */
size_t vpls_write_key(const struct nlri *nlri, uint8_t *out)
{
    size_t kept = LENGTH_OCTETS + RD_OCTETS + BLOCK_KEY_OCTETS;

    memcpy(out, nlri->wire.data, kept);
    if (nlri->wire.length == kept) /* auto-discovery */
        return kept;
    memset(out + kept, 0, BLOCK_OCTETS - BLOCK_KEY_OCTETS);
    out[0] = 0;
    out[1] = RD_OCTETS + BLOCK_OCTETS;
    return LENGTH_OCTETS + RD_OCTETS + BLOCK_OCTETS;
}

static void describe_block(struct cursor value, struct fields *fields)
{
    fields->word(fields, "type", "label_block");
    fields->number(fields, "ve_id", cursor_u16(&value));
    fields->number(fields, "block_offset", cursor_u16(&value));

    uint16_t size = cursor_u16(&value);
    if (size)
        fields->number(fields, "block_size", size);
    cursor_u24(&value);
    if (value.length) /* RFC 6624, 3: TLVs such as the circuit status vector */
        fields->bytes(fields, "hex", value);
}

void vpls_describe(const struct family_class *class, const struct nlri *nlri, struct fields *fields)
{
    struct cursor value = nlri->wire;

    (void)class;
    cursor_skip(&value, LENGTH_OCTETS + RD_OCTETS);
    if (value.length != DISCOVERY_OCTETS) {
        describe_block(value, fields);
        return;
    }
    fields->word(fields, "type", "auto_discovery");
    fields_ipv4(fields, "pe", cursor_u32(&value));
}
