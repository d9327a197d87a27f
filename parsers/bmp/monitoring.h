/* Route Monitoring (RFC 7854, 4.6), after the per-peer header. In version 4
 * (draft-ietf-grow-bmp-tlv) it is all TLVs; in version 3 some routers put TLVs after the UPDATE. */
#pragma once

#include "parsers/bgp/message.h"
#include "parsers/bgp/open.h"

/* Revisions of the draft number the TLVs differently, all under version 4. */
enum numbering {
    NUMBERING_VERSION_3,
    NUMBERING_DEPLOYED,
    NUMBERING_REVISION_20,
    NUMBERING_REVISION_21
};

struct bmp_monitoring {
    struct bgp_message bgp;
    struct cursor further;      /* the BGP messages right behind `bgp` */
    struct cursor further_tlvs; /* those after the TLV that holds it */
    enum numbering numbering;
    struct cursor tlvs;
    bool has_route_fields; /* bmp_monitoring_describe() may have something to give */
    bool varies_by_route;  /* and it depends on the route's index */
    bool tlvs_malformed;   /* `tlvs` are those before the fault */
};

const char *bmp_monitoring_read(uint8_t version, struct cursor body,
                                struct bmp_monitoring *monitoring);

/* There should be one BGP message, but some routers send several. This moves `bgp` on to the next.
 * False at the end, where `*fault` is NULL or says what is wrong with the rest. */
bool bmp_monitoring_next(struct bmp_monitoring *monitoring, const char **fault);

/* The router's ADD-PATH mode for a family from the Stateless Parsing TLVs: 0 if they leave the
 * family out, and -1 if there are none. */
int bmp_monitoring_add_path(const struct bmp_monitoring *monitoring, struct family family);

/* What the TLVs say of the message's route number `index`, counted from 1. */
void bmp_monitoring_describe(const struct bmp_monitoring *monitoring, uint32_t index,
                             struct fields *fields);
