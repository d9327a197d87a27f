/* Statistics Report (RFC 7854, 4.8), after the per-peer header. One report may count several of a
 * peer's tables: a gauge's type says which, and the header's O flag does not (RFC 8671, 6.2). */
#pragma once

#include "parsers/bmp/message.h"
#include "parsers/nlri/nlri.h"

enum counted_rib {
    COUNTED_NONE,
    COUNTED_IN_PRE,
    COUNTED_IN_POST,
    COUNTED_OUT_PRE,
    COUNTED_OUT_POST,
    COUNTED_LOC_RIB,
};

/* The name of its view, such as "adj-rib-in-pre". NULL for COUNTED_NONE. */
const char *counted_rib_name(enum counted_rib rib);

/* The table that the report as a whole is about. COUNTED_NONE if it has Adj-RIB-Out gauges beside
 * statistics of another table. */
enum counted_rib bmp_statistics_subject(struct cursor body, const struct bmp_peer_header *header);

/* Gives `stats`, as far as the report is sound. Returns NULL, or what is wrong with it. */
const char *bmp_statistics_describe(struct cursor body, const struct bmp_peer_header *header,
                                    struct fields *fields);

/* The number of routes in a whole table. Under an ordinary peer's header, routers fill a Loc-RIB
 * gauge with that peer's share of it. */
struct route_gauge {
    enum counted_rib rib;
    /* Types 7 and 9 do not say whether they count before or after policy. `rib` then follows the L
     * flag, which routers do not always set to match. */
    bool policy_assumed;
    bool has_family; /* else it counts all families together */
    struct family family;
    uint64_t routes;
};

struct statistics_walk {
    const struct bmp_peer_header *header;
    struct cursor list;
    uint32_t left; /* of the statistics that the report promises */
};

struct statistics_walk statistics_of(struct cursor body, const struct bmp_peer_header *header);
/* Skips counters, and gauges of a part of a table. False at the end, or at a fault. */
bool route_gauge_next(struct statistics_walk *walk, struct route_gauge *gauge);
