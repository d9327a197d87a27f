/* Goes through a request's tables in order, and has copies of a few at a time. So a page of routes
 * costs only the tables up to its end, and memory holds only those few. */
#pragma once

#include "collector/http/past_tables.h"

/* The tables of one peer and family that are needed together: each view at each moment, or for
 * `rejected` all its views. They share their key numbers and attribute handles. */
struct table_cluster {
    struct past_table *at;
    size_t count;
};

struct table_tour {
    struct request *request;
    struct route_query *query;
    struct buffer tables; /* struct past_table, in any order */
    /* Returns false once it wants no more. */
    bool (*visit)(struct table_tour *tour, struct table_cluster cluster);
};

/* Puts `tables` in order. Of those that history has more than once, the latest stays. */
void table_tour_sort(struct table_tour *tour);
/* After that. Frees `tables`. A failure is left in the request. */
void table_tour_run(struct table_tour *tour);

/* Gives each path of a cluster that the query asks for, until `take` returns false; and then does
 * so itself. */
bool table_tour_paths(struct table_tour *tour, struct table_cluster cluster,
                      bool (*take)(struct table_tour *tour, const struct past_table *table,
                                   uint32_t key, struct path path));
