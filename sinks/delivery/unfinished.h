/* Keeps the last event of each open window, firing alert, peer that is up and connected router
 * beside the batches, so that the next start can end what a crash left open. */
#pragma once

#include "sinks/delivery/kinds.h"

/* What is open at one position, as the JSON arrays of `struct open_items`. {0} is ready for use. */
struct open_lists {
    uint64_t position;
    struct buffer windows, alerts, connections;
};

/* Lists what is open at the outbox's head. False if that cannot be read. */
bool unfinished_list(struct outbox *outbox, struct open_lists *open);
void open_lists_free(struct open_lists *open);

/* The rest is for use in a transaction. */

/* Appends the batch, notes what it opens and ends, and adds it to the census. */
void unfinished_append(struct outbox *outbox, struct cursor batch, struct census *census);
/* Notes a gap that is still growing. Appending the connection's gap event ends it. */
void unfinished_note_gap(struct outbox *outbox, const struct record *gap);
/* Appends an ending for everything still open but the standing alerts, and returns how many. Peers
 * and routers end at `alive_us`, when the collector was last known to run; or now, if that is 0. */
size_t unfinished_end_all(struct outbox *outbox, int64_t now_us, int64_t alive_us);
/* After that: fills the empty `frames` with the last event of each standing alert. */
void unfinished_carry_over(struct outbox *outbox, struct buffer *frames);
