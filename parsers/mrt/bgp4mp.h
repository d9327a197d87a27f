/* BGP4MP and BGP4MP_ET: the messages and state changes of BGP sessions (RFC 6396, 4.4; RFC 8050,
 * 3). */
#pragma once

#include "parsers/address.h"
#include "parsers/mrt/record.h"

/* RFC 4271, 8.2.2. It is the only state in which a session has routes. */
enum { MRT_STATE_ESTABLISHED = 6 };

struct mrt_bgp4mp {
    uint32_t peer_asn, local_asn;
    uint16_t interface;
    struct address peer, local;

    bool is_state_change;
    uint16_t old_state, new_state;

    struct cursor message; /* with its BGP header */
    bool sent;             /* by the router that wrote the archive */
    bool add_path;
    uint8_t as_width;
};

/* False for other types, and for the subtypes that were never standardised. */
bool mrt_is_bgp4mp(const struct mrt_record *record);
/* For a record that passes that test. Returns NULL, or what is wrong with it. */
const char *mrt_bgp4mp_read(const struct mrt_record *record, struct mrt_bgp4mp *bgp4mp);
