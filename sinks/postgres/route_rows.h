/* Routes as rows of binary COPY. What a record's routes share is encoded once. */
#pragma once

#include "sinks/event/batch.h"

/* In the order in which they are written. */
#define ROUTE_COLUMNS                                                            \
    "id, sequence, prefix, path_id, rd, route_type, labels, nlri, "              \
    "time, collector, router, router_name, router_id, router_time, source, "     \
    "peer, peer_asn, peer_rd, peer_bgp_id, afi, safi, view, action, window_id, " \
    "next_hop, origin, as_path, med, local_pref, communities, large_communities, attributes"

/* {0} is ready for use. */
struct route_rows {
    uint64_t connection;
    char id_start[EVENT_ID_SIZE]; /* "CONNECTION-" */
    const struct family_class *class;
    struct buffer shared, json;
};

void route_rows_begin(struct route_rows *rows, const struct record *record, const char *collector);
/* `nlri` is one of that record's. */
void route_rows_put(struct route_rows *rows, uint64_t sequence, const struct nlri *nlri,
                    struct buffer *out);
void route_rows_free(struct route_rows *rows);
