/* Notes each peer's counts, and their sums for the router, for the graphs.
 *
 * A sample holds the counts at the end of its period, and the changes since the sample before. It
 * is given only when there is news: within ten seconds if a count has moved by a hundredth, else at
 * the end of the minute. So a sample holds until the next one. Each hour gives one in any case, and
 * an hourly one besides, which stands for all of that hour and is kept longer. */
#pragma once

#include "collector/model/table.h"

#define SAMPLE_MINUTE_US (60 * SECOND)
#define SAMPLE_HOUR_US (3600 * SECOND)

/* For a table that has just woken. It stops by itself when the session ends. */
void sampler_watch(struct table *table);
