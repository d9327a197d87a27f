/* The looking glass, and a window's stale routes. Routes are appended to `lines`, as in lists.h. */
#pragma once

#include "collector/model/router.h"

enum route_match { MATCH_EXACT, MATCH_LONGEST, MATCH_MORE_SPECIFIC };

struct route_query {
    uint64_t connection; /* 0: any */
    /* With a window's number: its routes that are still stale; only `skip` and `limit` apply. */
    uint64_t window;

    struct prefix prefix;
    enum route_match match; /* the longest match is per peer, view, family and RD */
    struct address peer;    /* none: any */
    unsigned views;         /* a bit per enum view; 0: any */
    bool has_rd;
    uint64_t rd;

    /* Both count down, so one query can go through several routers. */
    uint64_t skip, limit;
};

struct route_search;

/* `query` outlives the search. The router may change, but not be freed, between steps; the search
 * may be freed without it. */
struct route_search *route_search_begin(struct route_query *query);
/* Appends some routes. True once this router has no more; the next call starts on another. */
bool route_search_step(struct route_search *search, const struct router *router,
                       struct buffer *lines);
void route_search_free(struct route_search *search);
