/* The decoders that the rows of classes.c name. struct attribute_class says what each must do. */
#pragma once

#include "parsers/attributes/attributes.h"
#include "parsers/tlv_table.h"

typedef void attribute_describer(struct cursor *value, const struct attributes *attributes,
                                 struct fields *fields);

attribute_describer extended_communities_describe, ipv6_communities_describe, pmsi_tunnel_describe,
    tunnels_describe, link_state_attribute_describe, prefix_sid_describe;

/* The Prefix-SID attribute's value, which a tunnel may hold too (RFC 9012, 3.7). */
value_describer value_prefix_sid;
