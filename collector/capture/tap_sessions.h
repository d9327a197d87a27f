/* The tap's sessions on a worker. Their clock is the packets' timestamps, so that a latency does
 * not depend on when the packets were read. All for the worker's thread. */
#pragma once

#include "collector/capture/input.h"
#include "collector/workers/workers.h"
#include "support/list.h"

/* Set `worker`, and leave the rest zero. */
struct tap_sessions {
    struct worker *worker;
    struct moment captured; /* its owner keeps it current; the monotonic time never goes back */
    struct list backlog;    /* inputs that wait for a blocked session: read no packet meanwhile */
    struct session *unflushed;
};

struct feed_host tap_sessions_host(struct tap_sessions *sessions);
/* One short step towards an empty backlog, which must have entries. */
void tap_sessions_step(struct tap_sessions *sessions);
void tap_sessions_flush(struct tap_sessions *sessions);
