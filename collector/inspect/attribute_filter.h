/* What a route's attributes must hold. {0} takes every route. */
#pragma once

#include "parsers/attributes/attributes.h"
#include "parsers/extended_community.h"

struct community {
    uint8_t length; /* of `octets`: 4, 12, or 0 for an extended one, which is known by its text */
    uint8_t octets[12];
    char text[COMMUNITY_TEXT_SIZE];
};

struct attribute_filter {
    bool has_origin_asn, has_path_asn, has_community;
    uint32_t origin_asn, path_asn;
    struct community community;
    struct address next_hop; /* none: any */
};

/* "64500:1", "64500:1:2", a well-known name such as "no-export", or an extended community as
 * events write it, such as "rt:64500:1". */
bool community_parse(const char *text, struct community *community);

static inline bool attribute_filter_is_empty(const struct attribute_filter *filter)
{
    return !filter->has_origin_asn && !filter->has_path_asn && !filter->has_community &&
           !filter->next_hop.length;
}

/* An empty set meets only the empty filter. */
bool attribute_filter_takes(const struct attribute_filter *filter, struct cursor set);
