/* Directories, and the names in them. */
#pragma once

#include "support/error.h"

/* Makes the directory and its parents, closed to other users. */
bool directory_make(const char *path, struct error *error);
/* Makes the name of a new file survive a power cut, where the file system can. */
void directory_sync_parent(const char *path);
/* "DIRECTORY/NAME", in a form that SQLite cannot take for a "file:" URI. The caller frees it. */
char *path_in(const char *directory, const char *name);
