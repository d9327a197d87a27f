/* Simulated routers that send real BMP to a collector on this machine, from a thread of their own.
 */
#pragma once

#include "collector/net/endpoint.h"
#include "support/clock.h"
#include "support/error.h"

/* The demo's default timers, short enough to see an alert inside half a minute. */
#define DEMO_STALL_AFTER (10 * SECOND)
#define DEMO_OVERDUE_AFTER (120 * SECOND)

struct demo;

/* NULL on failure. */
struct demo *demo_start(const struct endpoint *collector, struct error *error);
void demo_stop(struct demo *demo);
