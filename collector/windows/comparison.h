/* Compares a first dump with the table's former routes.
 *
 * Once the dump is surely over, each former route that did not come back is reported `missing`, and
 * the dump's window gets its effect. A false `missing` is as bad as a false purge, so in any doubt
 * the routes stay former, and are forgotten in time. */
#pragma once

#include "collector/model/table.h"

struct comparison;

/* Before the dump's first route. NULL if the table has no former routes. */
struct comparison *comparison_begin(struct table *table, uint64_t window);

/* The caller hands it over with one of these two. Here the window has ended, at a marker that came
 * after the routes or else by falling quiet, and the dump last got on at `progress_at`. */
void comparison_await_end(struct comparison *comparison, int64_t progress_at, bool marked);
/* The dump was cut short. */
void comparison_abandon(struct comparison *comparison);
