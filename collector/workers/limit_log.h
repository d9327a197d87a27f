/* Says in the log that a limit is refusing input, since nobody may be looking at the metrics. */
#pragma once

#include "collector/report/names.h"
#include "support/clock.h"

/* {0} is ready for use. */
struct limit_log {
    uint64_t logged[LIMIT_COUNT]; /* the refusals so far, when each limit was last logged */
    int64_t quiet_until[LIMIT_COUNT];
};

/* Logs each limit that has refused something since its last line, at most once a minute. */
void limit_log_check(struct limit_log *log);
