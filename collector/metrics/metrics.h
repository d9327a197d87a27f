/* The collector's state in Prometheus's text format. */
#pragma once

#include "collector/workers/workers.h"

/* Waits for the workers: for any thread but theirs. */
void metrics_write(struct workers *workers, struct delivery *delivery, struct buffer *out);
