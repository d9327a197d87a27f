/* The decoders that the rows of families.c name. struct family_class says what each must do. */
#pragma once

#include "parsers/nlri/nlri.h"

enum {
    SAFI_MVPN = 5,
    SAFI_VPLS = 65,
    SAFI_EVPN = 70,
    SAFI_LINK_STATE = 71,
    SAFI_LINK_STATE_VPN = 72,
    SAFI_SR_POLICY = 73,
    SAFI_VPN_MULTICAST = 129,
    SAFI_ROUTE_TARGET = 132,
    SAFI_FLOWSPEC = 133,
    SAFI_FLOWSPEC_VPN = 134,
};

typedef void nlri_reader(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                         struct nlri *nlri);
typedef size_t nlri_key_writer(const struct nlri *nlri, uint8_t *out);
typedef void nlri_describer(const struct family_class *class, const struct nlri *nlri,
                            struct fields *fields);

nlri_reader ip_nlri_read, evpn_read, mvpn_read, link_state_read, flowspec_read, vpls_read,
    route_target_read, sr_policy_read;
nlri_key_writer evpn_write_key, flowspec_write_key, vpls_write_key;
nlri_describer evpn_describe, mvpn_describe, link_state_describe, flowspec_describe, vpls_describe,
    route_target_describe, sr_policy_describe;

/* RFC 4364, 4.2 has three types of RD, so any other hints at a misreading. */
enum { LAST_RD_TYPE = 2 };

static inline void nlri_read_rd(struct cursor *cursor, struct nlri *nlri)
{
    nlri->has_rd = true;
    nlri->rd = cursor_u64(cursor);
    nlri->unusual |= nlri->rd >> 48 > LAST_RD_TYPE;
}
