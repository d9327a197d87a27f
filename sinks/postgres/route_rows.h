/* Routes as rows of binary COPY. What a record's routes share is encoded once. */
#pragma once

#include "sinks/history/grouping.h"
#include "sinks/history/ledger.h"
#include "sinks/history/span.h"
#include "sinks/postgres/connection.h"

/* In the order in which they are written. */
#define COMMON_COLUMNS                                                                         \
    "id, sequence, prefix, path_id, rd, route_type, labels, nlri, "                            \
    "time, collector, router, router_name, router_id, router_time, source, "                   \
    "peer, peer_asn, peer_rd, peer_bgp_id, afi, safi, view, change, window_id, "               \
    "next_hop, origin, as_path, med, local_pref, communities, large_communities, attributes, " \
    "previous"
#define ROUTE_COLUMNS COMMON_COLUMNS ", action"
#define CHANGE_COLUMNS COMMON_COLUMNS ", unreachable, origin_asn, group_key, differences, variant"
#define STORED_COLUMNS                                                                         \
    "route_key, route, sequence, prefix, path_id, rd, route_type, labels, nlri, "              \
    "table_id, session_id, connection, time, window_number, base, action, change, "            \
    "attribute_set, previous_set, "                                                            \
    "next_hop, origin, as_path, med, local_pref, communities, large_communities, attributes, " \
    "previous"
#define COPY(table, columns) "COPY " table " (" columns ") FROM STDIN (FORMAT binary)"

/* {0} is ready for use. */
struct route_rows {
    uint64_t connection;
    char id_start[EVENT_ID_SIZE]; /* "CONNECTION-" */
    const struct family_class *class;
    uint16_t column_count;
    struct buffer shared, json;
    struct grouping grouping;
};

/* A window_change gets CHANGE_COLUMNS, and a route event ROUTE_COLUMNS. */
void route_rows_begin(struct route_rows *rows, const struct record *record, const char *collector);
/* The same for STORED_COLUMNS. */
void route_rows_begin_stored(struct route_rows *rows, const struct record *record,
                             const struct ledger_entry *place, bool base);
/* Appends the row of one of that record's routes. */
void route_rows_put(struct route_rows *rows, const struct record *record, uint64_t sequence,
                    const struct nlri *nlri, struct buffer *out);
/* Appends that record's rows to `data`, which it sends on whenever there is enough. So the server
 * loads while we encode. */
bool route_rows_copy(struct route_rows *rows, const struct span_walk *walk, struct pg *pg,
                     struct buffer *data, struct error *error);
void route_rows_free(struct route_rows *rows);
