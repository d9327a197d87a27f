/* How windows and their alerts are shown. */
#pragma once

#include "collector/cli/client/table.h"

/* The second is narrower, and only for windows that are open. */
extern const struct column window_table[], open_window_table[], alert_table[];
/* For table_put_record(). */
extern const struct column window_record[];

bool window_is_stalled(const json_t *window);
bool alert_is_critical(const json_t *alert);
