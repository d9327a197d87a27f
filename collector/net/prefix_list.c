#include "collector/net/prefix_list.h"

#include "collector/net/endpoint.h"

bool check_prefix(const char *text, struct error *error)
{
    struct prefix prefix;

    if (!prefix_parse(text, &prefix))
        return error_set(error, "'%.80s' is not an address or a prefix, such as 192.0.2.0/24",
                         text);
    /* Routers' addresses are unmapped before they are matched, so this one would match nothing. */
    if (address_unmapped(&prefix.address).length != prefix.address.length)
        return error_set(error, "write the IPv4-mapped '%.80s' as plain IPv4", text);
    return true;
}

bool prefix_list_contains(const struct text_list *prefixes, const struct address *address)
{
    struct prefix prefix;

    for (size_t i = 0; i < prefixes->count; i++)
        if (prefix_parse(prefixes->items[i], &prefix) && prefix_contains(&prefix, address))
            return true;
    return false;
}
