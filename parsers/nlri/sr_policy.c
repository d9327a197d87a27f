/* SR Policy NLRI (RFC 9830, 2.1). The policy itself is in the tunnel encapsulation attribute. */
#include "parsers/nlri/readers.h"

enum { DISTINGUISHER_AND_COLOR_OCTETS = 8 };

void sr_policy_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                    struct nlri *nlri)
{
    size_t octets = class->address_octets;

    (void)withdrawal;
    if (cursor_u8(cursor) != (DISTINGUISHER_AND_COLOR_OCTETS + octets) * 8)
        cursor_fail(cursor);
    cursor_skip(cursor, DISTINGUISHER_AND_COLOR_OCTETS);
    nlri->prefix = prefix_read(cursor, octets, octets * 8);
}

void sr_policy_describe(const struct family_class *class, const struct nlri *nlri,
                        struct fields *fields)
{
    struct cursor value = nlri->wire;

    (void)class;
    cursor_u8(&value);
    fields->number(fields, "distinguisher", cursor_u32(&value));
    fields->number(fields, "color", cursor_u32(&value));
    fields->address(fields, "endpoint", &nlri->prefix.address);
}
