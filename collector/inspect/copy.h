/* A table's routes in the memory of a request, where they can be taken back in time, compared or
 * exported without holding up the router. Copies that share a `struct rib` share their key numbers
 * and attribute handles. */
#pragma once

#include "collector/inspect/search.h"

struct table_copy {
    struct event_router router;
    struct event_peer peer;
    uint32_t bgp_id; /* the peer's, or 0 */
    struct family family;
    enum view view;
    char vrf[ROUTER_NAME_SIZE], description[ROUTER_NAME_SIZE]; /* each may be empty */
    struct path_store store;
    bool found; /* in the router's memory */
};

void copy_begin(struct table_copy *copy, struct rib *rib);
/* Sets the route; or with no attributes, removes it. */
void copy_set(struct table_copy *copy, const struct nlri *nlri, struct cursor attributes);

/* Appends a `struct table_copy`, with no store, for each of the router's tables that the query
 * takes. */
void copies_list(const struct route_query *query, const struct router *router,
                 struct buffer *copies);

/* {0} is at the start of a table. */
struct copying {
    struct table_search search;
    struct walk walk;
};

/* Copies some of the routes whose NLRI the criteria take, with any attributes and every less
 * specific match. True when the table is done. */
bool copy_step(struct copying *copying, struct table_copy *copy, const struct router *router,
               const struct route_criteria *criteria, bool with_former, size_t *budget);
void copying_free(struct copying *copying);
