/* Removes what has grown too old. */
#pragma once

#include "sinks/sqlite/database.h"
#include "sinks/sqlite/sqlite.h"

/* Takes one step in each table, and returns when to do so again, on the monotonic clock. A failure
 * is logged, since it is no reason to stop storing events. */
int64_t retention_step(struct history_file *file, const struct sqlite_options *options,
                       bool predates_limits);
