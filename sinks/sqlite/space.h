/* Keeps history within `max_size`, and leaves `min_free` on its disk. */
#pragma once

#include "sinks/sqlite/holes.h"
#include "sinks/sqlite/sizes.h"

struct space {
    struct history_file *file;
    const struct sqlite_options *options;
    bool predates_limits;
    int64_t extra_free; /* wanted on top of the floor, for a migration */

    struct sizes sizes;
    struct limits limits;
    bool dropping;     /* a limit was passed, and the slack below it is not yet free */
    int64_t left_live; /* where the last round stopped */
    unsigned halvings; /* of a step, after the disk was too full for one */
    struct holes holes;
    int64_t next_rebuild_us, next_warning_us;
};

void space_init(struct space *space, struct history_file *file,
                const struct sqlite_options *options);
/* After the file has been closed. */
void space_free(struct space *space);

/* Works for a moment, and returns true if there is more to do. A failure is logged. */
bool space_tend(struct space *space);
/* Works until the floor and `extra_free` are free, if it can. `max_size` waits for later rounds. */
void space_restore_floor(struct space *space, int64_t extra_free);
/* How many rows to commit at once, for the room that was last measured. */
uint32_t space_transaction_rows(const struct space *space);
/* Logs why no room could be made, unless that was said lately. */
void space_warn(struct space *space, const struct error *error);
