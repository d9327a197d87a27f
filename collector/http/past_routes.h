/* Fills copies of tables with the routes that they had at one moment. Failures are left in the
 * request, and a table that cannot be told becomes PAST_UNKNOWN. */
#pragma once

#include "collector/http/past_tables.h"

/* Tables of one moment, in the order of their routers. Their stores are begun and empty. */
struct table_set {
    struct past_table **at;
    size_t count;
};

/* False if they would hold more than `most_routes`. */
bool past_routes_fill(struct request *request, const struct route_criteria *criteria,
                      struct table_set tables, size_t most_routes);
/* `from` and `to` are the same tables in the same order. Each gets only the routes that changed in
 * between, which is much less work. */
bool past_routes_fill_changed(struct request *request, const struct route_criteria *criteria,
                              struct table_set from, struct table_set to, size_t most_routes);
