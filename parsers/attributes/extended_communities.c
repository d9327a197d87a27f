/* The attributes that list extended communities. */
#include <inttypes.h>
#include <stdio.h>

#include "parsers/attributes/describers.h"
#include "parsers/extended_community.h"

void extended_communities_describe(struct cursor *value, const struct attributes *attributes,
                                   struct fields *fields)
{
    (void)attributes;
    fields->open_list(fields, "extended_communities");
    while (value->length)
        fields_extended_community(fields, NULL, cursor_u64(value));
    fields->close_list(fields);
}

/* RFC 5701, 2; RFC 6515; RFC 8956, 6.1 */
static void describe_ipv6_community(struct cursor value, struct fields *fields)
{
    static const char *const names[] = {
        [2] = "rt", [3] = "soo", [11] = "vrf-import", [13] = "redirect"};
    char text[COMMUNITY_TEXT_SIZE], address_text[ADDRESS_TEXT_SIZE];
    uint16_t code = cursor_u16(&value);
    struct cursor raw = value;
    struct address address = address_read(&value, 16);
    uint16_t number = cursor_u16(&value);
    uint64_t high = cursor_u64(&raw), low = cursor_u64(&raw);

    address_format(&address, address_text);
    if (NAME_IN(names, code))
        snprintf(text, sizeof text, "%s:[%s]:%u", names[code], address_text, number);
    else
        snprintf(text, sizeof text, "0x%04x%016" PRIx64 "%016" PRIx64 "%04x", code, high, low,
                 number);
    fields->word(fields, NULL, text);
}

void ipv6_communities_describe(struct cursor *value, const struct attributes *attributes,
                               struct fields *fields)
{
    (void)attributes;
    fields->open_list(fields, "ipv6_extended_communities");
    while (value->length)
        describe_ipv6_community(cursor_take(value, 20), fields);
    fields->close_list(fields);
}
