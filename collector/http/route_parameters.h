/* The parameters that choose tables and routes, for a search in memory and for SQL. */
#pragma once

#include "collector/http/request.h"
#include "collector/http/sql_builder.h"
#include "collector/inspect/search.h"

/* False if it has failed the request. The query borrows from that. */
bool route_query_read(struct request *request, struct route_query *query);

/* Has routes shown with their validity, and narrowed by it. False if it has failed the request.
 * Either way the caller releases `routes->roas`. */
bool route_validity_read(struct request *request, struct route_criteria *routes);

/* Appends an " AND ..." for each parameter that narrows the tables, by the columns of
 * `route_changes`. */
void query_add_tables(struct query *query, const struct parameters *parameters);
/* The same for the column `prefix`. In SQLite it may let a few more rows through. True if that goes
 * by the prefix's index. */
bool query_add_prefix(struct query *query, const struct route_criteria *criteria);
/* Whether query_add_prefix() would return true. */
bool prefix_has_index(const struct query *query, const struct route_criteria *criteria);
