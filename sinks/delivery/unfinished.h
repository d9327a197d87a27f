/* Keeps the last event of each open window, firing alert and connected router beside the batches,
 * so that the next start can end what a crash left open. All calls are for use in a transaction. */
#pragma once

#include "sinks/outbox/outbox.h"

/* Appends the batch, and notes what it opens and ends. */
void unfinished_append(struct outbox *outbox, struct cursor batch);
/* Notes a gap that is still growing. Appending the connection's gap event ends it. */
void unfinished_note_gap(struct outbox *outbox, const struct record *gap);
/* Appends an ending for everything still open, and returns how many. */
size_t unfinished_end_all(struct outbox *outbox, int64_t now_us);
