/* Batches of made-up events, for the tests of delivery. */
#pragma once

#include "sinks/event/emitter.h"

/* An emitter for router 192.0.2.1 whose batches are appended to `frames` (sinks/outbox/outbox.h).
 */
void sample_emitter_init(struct emitter *emitter, struct buffer *frames);
/* `count` IPv4 routes of peer 192.0.2.2, at most 256. */
void sample_routes(struct emitter *emitter, enum route_action action, uint32_t count);
