#include "collector/workers/limit_log.h"

#include <inttypes.h>

#include "collector/report/tally.h"
#include "support/log.h"

void limit_log_check(struct limit_log *log)
{
    int64_t now_us = monotonic_us();

    for (enum limit limit = 0; limit < LIMIT_COUNT; limit++) {
        uint64_t refusals = tally_total_refusals(limit);
        /* These two are no loss, or have a line of their own. */
        if (limit == LIMIT_ANOMALIES_PER_MINUTE || limit == LIMIT_MESSAGE_BYTES ||
            refusals == log->logged[limit] || now_us < log->quiet_until[limit])
            continue;
        log_warning("[limits] %s is reached; refusals so far: %" PRIu64, limit_names[limit],
                    refusals);
        log->logged[limit] = refusals;
        log->quiet_until[limit] = now_us + 60 * SECOND;
    }
}
