/* In EVPN, MVPN and BGP-LS, a refresh may select routes by the first bits of their NLRI after its
 * type, length and RD (draft-idr-bgp-route-refresh-options, 9). Only a route's key is compared,
 * because tables store no more. */
#pragma once

#include "parsers/nlri/nlri.h"

struct leading_fields {
    const struct family_class *class; /* NULL: there are none, and every route matches */
    const uint8_t *data;
    uint16_t bits;
};

bool leading_fields_match(const struct leading_fields *leading, const struct nlri *nlri);
/* `inner` starts with all of `outer`. */
bool leading_fields_cover(const struct leading_fields *outer, const struct leading_fields *inner);

/* EVPN's MAC/IP and IP Prefix routes start with an ESI that is not in their key. Fields that go on
 * to name a MAC or a prefix match whatever the ESI. Shorter ones take it for zero, and so select
 * the right routes of this type only from a table in which it always is. */
bool leading_fields_assume_no_esi(const struct leading_fields *leading, uint16_t route_type);
/* The route's key leaves out an ESI other than zero. */
bool nlri_loses_esi(const struct family_class *class, const struct nlri *nlri);

enum { EVPN_MAC_IP = 2, EVPN_IP_PREFIX = 5 };
