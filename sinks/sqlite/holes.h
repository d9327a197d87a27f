/* Gives the disk the free pages of a file that SQLite cannot shrink just now. */
#pragma once

#include "sinks/sqlite/database.h"

/* Start from {.descriptor = -1}. */
struct holes {
    int descriptor;
    ino_t inode;
    int64_t pages;    /* how many at the far end of the free list are holes already */
    bool unsupported; /* by the file system */
};

/* After either of these, a reader that is still on an older snapshot may get an error. */
bool holes_punch_free(struct holes *holes, struct history_file *file, struct error *error);
/* Those that the log has a newer version of. Copying the log takes that room back. */
bool holes_punch_outdated(struct holes *holes, struct history_file *file, struct error *error);
/* Only once this process has no connection to the file left. */
void holes_close(struct holes *holes);
