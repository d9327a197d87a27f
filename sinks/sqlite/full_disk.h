/* The way out of a disk that is too full even to delete rows. */
#pragma once

#include "sinks/sqlite/space.h"

/* After a step has failed for lack of room. True if it is worth another try. */
bool full_disk_get_past(struct space *space, struct error *error);
