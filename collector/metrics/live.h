/* Metrics of the routers, open windows and firing alerts. Routers choose these labels, so the
 * number of series is capped. */
#pragma once

#include "support/buffer.h"

enum { MAX_ROUTER_SERIES = 1000, MAX_SERIES_PER_ALERT_NAME = 250 };

/* A JSON object a line, as collector/inspect/lists.h lists them. */
struct live_lists {
    struct buffer routers, gone_routers, windows, alerts;
};

void live_metrics_write(const struct live_lists *lists, struct buffer *out);
