/* Route-target membership (RFC 4684, 4): a prefix of an origin AS followed by a route target. */
#include "parsers/extended_community.h"
#include "parsers/nlri/readers.h"

enum { ORIGIN_BITS = 32, FULL_BITS = 96 };

void route_target_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                       struct nlri *nlri)
{
    size_t bits = cursor_u8(cursor);

    (void)class, (void)withdrawal;
    if ((bits && bits < ORIGIN_BITS) || bits > FULL_BITS)
        cursor_fail(cursor);
    cursor_skip(cursor, bits / 8);
    if (bits % 8)
        nlri->unusual = cursor_u8(cursor) & 0xff >> bits % 8;
}

void route_target_describe(const struct family_class *class, const struct nlri *nlri,
                           struct fields *fields)
{
    struct cursor value = nlri->wire;
    size_t bits = cursor_u8(&value);

    (void)class;
    fields->number(fields, "length", bits);
    if (bits)
        fields->number(fields, "origin_as", cursor_u32(&value));
    if (bits == FULL_BITS)
        fields_extended_community(fields, "route_target", cursor_u64(&value));
    else if (value.length)
        fields->bytes(fields, "hex", value);
}
