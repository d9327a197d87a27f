/* Drops announcements and withdrawals from batches, and puts a `gap` event in the place of each
 * unbroken run of them. The gap has the id of the last event that it stands for. */
#pragma once

#include "sinks/outbox/outbox.h"
#include "support/list.h"

/* {0} is ready for use. For one thread. */
struct shedder {
    struct list gaps; /* still growing; at most one for a connection */
    uint64_t shed_events;
};

/* Appends what is left of the batch to `frames`. */
void shedder_filter(struct shedder *shedder, struct cursor batch, struct buffer *frames);
/* Appends to `frames` the gaps that opened by `monotonic_us`. With NEVER nothing is left to free.
 */
void shedder_close_gaps(struct shedder *shedder, int64_t monotonic_us, struct buffer *frames);

/* In a transaction: notes the gaps that have grown, so that a crash cannot hide them. */
void shedder_save(struct shedder *shedder, struct outbox *outbox);
/* That transaction was committed. */
void shedder_saved(struct shedder *shedder);
