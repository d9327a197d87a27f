/* The outbox's lock file. It also notes how far the outbox had got, because SQLite drops a torn
 * tail in silence, and whose it is, in case the outbox has to be rebuilt. */
#pragma once

#include <stdint.h>

#include "support/error.h"

struct marker {
    int descriptor;
    uint64_t identity; /* 0 if the file is new or unreadable, and then so is the rest */
    uint64_t position, events;
    int64_t alive_us; /* when it was last written; 0 in the form that the first release wrote */
    bool running;
    bool damaged; /* in a way that a check of the file may not show */
};

/* Takes the lock and reads the file. */
bool marker_open(struct marker *marker, const char *directory, struct error *error);
/* Not synced and not checked: it serves the report of a loss, and stands in for a
 * database that cannot be read. */
void marker_write(struct marker *marker);
void marker_sync(const struct marker *marker);
void marker_close(struct marker *marker);
