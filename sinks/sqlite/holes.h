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

/* Call it straight after a commit or a complete copy of the log, with the PRAGMA data_version from
 * before that. It does nothing if someone else has written since. A reader that is still on a
 * snapshot from before the pages were freed gets an error. */
bool holes_punch(struct holes *holes, struct history_file *file, int64_t data_version,
                 struct error *error);
/* Only once this process has no connection to the file left. */
void holes_close(struct holes *holes);
