/* Directories, for the outbox and the sinks that write files. */
#pragma once

#include "support/error.h"

/* Makes the directory and its parents, closed to other users. */
bool directory_make(const char *path, struct error *error);
/* Makes the name of a new file survive a power cut, where the file system can. */
void directory_sync_parent(const char *path);
