/* Extended communities (RFC 4360, RFC 7153) as text. Attributes and some NLRI hold them. */
#pragma once

#include "parsers/fields.h"

enum { COMMUNITY_TEXT_SIZE = 80 };

/* RFC 4360: "rt:64500:1". A kind without a name is all 8 octets, as "0x0123456789abcdef". */
void fields_extended_community(struct fields *fields, const char *name, uint64_t community);

/* Whether the text starts with the name of a kind, up to a colon or its end. */
bool extended_community_is_named(const char *text);

/* IANA's BGP Tunnel Encapsulation Attribute Tunnel Types. NULL if it has no name. */
const char *tunnel_type_name(uint16_t type);
