/* Reads the routes of an UPDATE a few ahead of their use.
 *
 * In a large table, each route's place is somewhere else in memory, and waiting for it is most of
 * what a route costs. A processor can wait for many places at once, so the reader asks for those of
 * the routes to come. */
#pragma once

#include "collector/model/table.h"

enum { ROUTES_AHEAD = 16 };

struct route_reader {
    struct table *table; /* NULL where the routes change none */
    struct nlri_block block;
    uint32_t left; /* in the block */

    uint32_t count, given; /* of the routes read ahead */
    uint32_t expected;     /* how many of them have a hash that is yet to be looked up */
    struct nlri routes[ROUTES_AHEAD];
    uint32_t hashes[ROUTES_AHEAD];
};

/* Call it early: the first routes' places are fetched while the caller does something else. */
void route_reader_begin(struct route_reader *reader, struct table *table,
                        const struct route_group *group);
/* The step after that, for a caller that has more to wait for. Reading takes it otherwise. */
void route_reader_expect_paths(struct route_reader *reader);
/* NULL at the end. The route lasts until the next call. */
const struct nlri *route_reader_next(struct route_reader *reader);
