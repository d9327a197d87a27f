/* Works out a table's net difference since a reader's place in its change log, in bounded steps.
 * The table must not change in between, so this is work for a job. */
#pragma once

#include "collector/report/window_report.h"
#include "collector/windows/change_log.h"

struct difference;

struct difference *difference_begin(struct table *table, const struct log_reader *reader,
                                    const struct scope *scope, uint64_t window);
/* Gives a `window_change` for some of the routes that differ. True once it has given all. */
bool difference_step(struct difference *difference, size_t *budget);
/* Fills in the report's source, window, view and counts, and frees the difference. `in_doubt` says
 * that a prefix was taken as reachable through a peer whose dump is still to come. */
void difference_end(struct difference *difference, struct effect_report *sums, bool *in_doubt);
