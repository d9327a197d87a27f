/* The looking glass, and a window's stale routes. Routes are appended to `lines`, as in lists.h. */
#pragma once

#include "collector/inspect/table_search.h"
#include "collector/model/table.h"

/* {0} takes every table. */
struct table_criteria {
    uint64_t connection;  /* 0: any */
    uint64_t peer_number; /* likewise */
    struct address peer;  /* none: any */
    bool has_peer_asn, has_peer_rd, has_afi, has_safi;
    uint32_t peer_asn;
    uint64_t peer_rd;
    struct family family;
    unsigned views;  /* a bit per enum view; 0: any */
    const char *vrf; /* NULL: any */
};

struct route_query {
    /* With a window's number: its routes that are still stale; only the connection, `skip` and
     * `limit` apply. */
    uint64_t window;

    struct table_criteria tables;
    struct route_criteria routes;
    bool rejected; /* only the routes that are there before policy, and not after it */

    /* Both count down, so one query can go through several routers. */
    uint64_t skip, limit;
    uint64_t unjudged; /* counts the tables of which `rejected` cannot be told */
};

/* Whether it has live routes, and the query asks for such a table. */
bool query_takes_table(const struct route_query *query, const struct table *table);
/* The view to compare with this one for `rejected`, or VIEW_COUNT. */
enum view view_after_policy(const struct route_query *query, enum view view);

struct route_search;

/* `query` outlives the search. The router may change, but not be freed, between steps; the search
 * may be freed without it. */
struct route_search *route_search_begin(struct route_query *query);
/* Appends some routes. True once this router has no more; the next call starts on another. */
bool route_search_step(struct route_search *search, const struct router *router,
                       struct buffer *lines);
void route_search_free(struct route_search *search);

/* A path's NLRI, and any attributes and validity, as members of an open object. */
void json_path(struct buffer *out, const struct route_criteria *criteria,
               const struct path_store *store, uint32_t key, struct path path);
