#include "sinks/sqlite/retention.h"

#include <sys/param.h>

#include "sinks/history/tables.h"
#include "sinks/sqlite/old_rows.h"
#include "support/clock.h"
#include "support/log.h"

#define USUAL_STATISTICS_RETENTION (SECOND * 7 * 86400)

enum { STEP_ROWS = 5000 };

/* Of two retentions, where 0 is for ever. */
static int64_t shorter(int64_t a_us, int64_t b_us)
{
    return a_us && b_us ? MIN(a_us, b_us) : MAX(a_us, b_us);
}

static int64_t statistics_retention(const struct sqlite_options *options, bool predates_limits)
{
    if (options->statistics_retention_us != SETTING_AUTO)
        return options->statistics_retention_us;
    return predates_limits ? options->retention_us
                           : MIN(options->retention_us, USUAL_STATISTICS_RETENTION);
}

int64_t retention_step(struct history_file *file, const struct sqlite_options *options,
                       bool predates_limits)
{
    int64_t statistics_us = statistics_retention(options, predates_limits);
    bool more = false;

    for (const struct row_kind *kind = row_kinds; kind < row_kinds + ROW_KIND_COUNT; kind++) {
        int64_t retention_us = kind->is_statistics ? statistics_us
                               : kind->is_fine_samples
                                   ? MIN(options->retention_us, FINE_SAMPLES_KEPT_US)
                                   : options->retention_us;
        int64_t removed = 0;
        struct error error;

        if ((retention_us || (kind->is_uncounted && kind->is_statistics)) &&
            !old_rows_remove(file, kind, clock_now().wall_us - retention_us, STEP_ROWS, &removed,
                             &error)) {
            log_warning("sqlite: cannot remove expired rows of %s: %s", kind->name, error.message);
            if (file->failure == SQLITE_BUSY)
                break;
        }
        more |= removed == STEP_ROWS;
    }
    return more ? 0 : history_next_expiry(shorter(options->retention_us, statistics_us));
}
