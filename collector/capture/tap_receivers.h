/* The tap's receivers on a worker. Their clock is the packets' timestamps, so that a latency does
 * not depend on when the packets were read. All for the worker's thread. */
#pragma once

#include "collector/capture/input.h"
#include "collector/workers/workers.h"
#include "support/list.h"

/* Set `worker`, and leave the rest zero. */
struct tap_receivers {
    struct worker *worker;
    struct moment captured; /* its owner keeps it current; the monotonic time never goes back */
    struct list backlog;    /* inputs that wait for a blocked receiver: read no packet meanwhile */
    struct receiver *unflushed;
};

struct feed_host tap_receivers_host(struct tap_receivers *receivers);
/* One short step towards an empty backlog, which must have entries. */
void tap_receivers_step(struct tap_receivers *receivers);
void tap_receivers_flush(struct tap_receivers *receivers);
