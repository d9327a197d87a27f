/* The alert `routes_lost`: an effect removed a large share of a peer's accepted routes, or left
 * many prefixes unreachable. */
#pragma once

#include "collector/model/table.h"
#include "collector/report/window_report.h"

/* `since` is when the effect began, on the connection's clock. */
void routes_lost_check(struct table *table, const struct effect_report *effect, int64_t since);
