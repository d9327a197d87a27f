#include "collector/rib/key.h"

/* A long prefix has LONG_PREFIX in the place of a short one's length,
 * which sorts it after the short ones that cover it, and then its other octets and its length. */
enum { HEAD_OCTETS = 8, LONG_PREFIX = 0xff };
enum { WITHDRAWAL_LABEL = 0x800000 };

static void put_prefix(struct buffer *out, const struct prefix *prefix)
{
    buffer_put(out, prefix->address.octets, SHORT_OCTETS);
    if (prefix->bits > SHORT_OCTETS * 8) {
        buffer_put_u8(out, LONG_PREFIX);
        buffer_put(out, prefix->address.octets + SHORT_OCTETS, 16 - SHORT_OCTETS);
    }
    buffer_put_u8(out, prefix->bits);
}

static void read_prefix(struct cursor *bytes, uint8_t address_octets, struct prefix *prefix)
{
    prefix->address.length = address_octets;
    cursor_copy(bytes, prefix->address.octets, SHORT_OCTETS);
    prefix->bits = cursor_u8(bytes);
    if (prefix->bits == LONG_PREFIX) {
        cursor_copy(bytes, prefix->address.octets + SHORT_OCTETS, 16 - SHORT_OCTETS);
        prefix->bits = cursor_u8(bytes);
    }
}

static void put_sorting_part(const struct family_class *class, const struct nlri *nlri,
                             struct buffer *out)
{
    out->length = 0;
    if (class->route_type_octets)
        buffer_put_u16(out, nlri->route_type);
    if (class->has_rd)
        buffer_put_u64(out, nlri->rd);
    if (!class->write_key)
        put_prefix(out, &nlri->prefix);
}

static struct key key_from(struct buffer *bytes)
{
    while (bytes->length < HEAD_OCTETS)
        buffer_put_u8(bytes, 0);

    struct cursor whole = cursor_of(bytes->data, bytes->length), head = whole;
    return (struct key){cursor_u64(&head), head.length ? whole : (struct cursor){0}};
}

struct key key_lower_bound(const struct family_class *class, const struct nlri *nlri,
                           struct buffer *scratch)
{
    put_sorting_part(class, nlri, scratch);
    return key_from(scratch);
}

struct key key_of(const struct family_class *class, const struct nlri *nlri, struct buffer *scratch)
{
    if (key_is_short(class, nlri))
        return key_of_short(nlri);
    put_sorting_part(class, nlri, scratch);
    if (class->write_key)
        scratch->length += class->write_key(nlri, buffer_reserve(scratch, nlri->wire.length));
    return key_from(scratch);
}

int key_compare(struct key a, struct key b)
{
    if (a.head != b.head)
        return a.head < b.head ? -1 : 1;

    size_t shared = a.whole.length < b.whole.length ? a.whole.length : b.whole.length;
    int order = shared ? memcmp(a.whole.data, b.whole.data, shared) : 0;
    return order ? order : (a.whole.length > shared) - (b.whole.length > shared);
}

void key_to_nlri(const struct family_class *class, struct key key, struct nlri *nlri,
                 struct buffer *scratch)
{
    struct cursor bytes = key.whole;

    if (!bytes.length) {
        scratch->length = 0;
        buffer_put_u64(scratch, key.head);
        bytes = cursor_of(scratch->data, scratch->length);
    }
    cursor_skip(&bytes, class->route_type_octets ? 2 : 0);
    uint64_t rd = class->has_rd ? cursor_u64(&bytes) : 0;
    if (class->write_key) {
        nlri_next(&(struct nlri_block){class, bytes, .withdrawal = true}, nlri);
        nlri->label_count = 0;
    } else {
        *nlri = (struct nlri){.has_rd = class->has_rd};
        read_prefix(&bytes, class->address_octets, &nlri->prefix);
    }
    nlri->rd = rd;
}

/* RFC 8277, 2.4 */
static void put_ip_withdrawal(const struct family_class *class, const struct nlri *nlri,
                              struct buffer *out)
{
    unsigned bits = nlri->prefix.bits;

    buffer_put_u8(out, (uint8_t)(bits + (class->has_labels ? 24 : 0) + (class->has_rd ? 64 : 0)));
    if (class->has_labels) {
        buffer_put_u8(out, WITHDRAWAL_LABEL >> 16);
        buffer_put_u16(out, 0);
    }
    if (class->has_rd)
        buffer_put_u64(out, nlri->rd);
    buffer_put(out, nlri->prefix.address.octets, (bits + 7) / 8);
}

void nlri_put_withdrawal(const struct family_class *class, const struct nlri *nlri,
                         struct buffer *out)
{
    if (nlri->has_path_id)
        buffer_put_u32(out, nlri->path_id);
    if (class->write_key)
        buffer_put(out, nlri->wire.data, nlri->wire.length);
    else
        put_ip_withdrawal(class, nlri, out);
}
