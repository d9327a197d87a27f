/* Directories, and the names in them. */
#pragma once

#include <sys/types.h>

#include "support/error.h"

/* Makes the directory and its parents, closed to other users. */
bool directory_make(const char *path, struct error *error);
/* Makes the name of a new file survive a power cut, where the file system can. */
void directory_sync_parent(const char *path);
/* "DIRECTORY/NAME", in a form that SQLite cannot take for a "file:" URI. The caller frees it. */
char *path_in(const char *directory, const char *name);

/* Tells a file from any other for as long as it is open. {0} is no file. */
struct file_identity {
    dev_t device;
    ino_t inode;
};

enum file_fate { FILE_IN_PLACE, FILE_GONE, FILE_REPLACED };

struct file_identity file_identity(const char *path);
/* Whether `path` still names that file. A path that cannot be examined counts as in place. */
enum file_fate file_fate(const char *path, struct file_identity identity);
