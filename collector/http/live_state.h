/* The present state, fetched from the routers. Their threads only write it out: parsing, filtering
 * and sorting happen on the request's thread. Each function appends to `items`. */
#pragma once

#include "collector/http/request.h"
#include "collector/inspect/search.h"

void live_routers(const struct request *request, struct items *items);
/* With just the fields that filters and sorting need. */
void live_peers_in_brief(const struct request *request, struct items *items);
/* Those of `brief` that still exist, in any order. */
void live_peers_in_full(const struct request *request, const struct item *brief, size_t count,
                        struct items *items);
void live_windows(const struct request *request, struct items *items);
void live_alerts(const struct request *request, struct items *items);
/* Sets the query's `skip` and `limit` for the request's page, and searches the request's routers.
 * Fails the request if its deadline passes. */
void live_routes(struct request *request, struct route_query *query, struct items *items);
uint64_t live_route_count(struct request *request, struct route_query *query);
/* A `struct table_copy` for each table that the query takes. The caller frees it. */
struct buffer live_tables(const struct request *request, struct route_query *query);
