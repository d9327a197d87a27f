/* Directories, and the names in them. */
#pragma once

#include <sys/types.h>

#include "support/buffer.h"
#include "support/error.h"

/* Makes the directory and its parents, closed to other users. */
bool directory_make(const char *path, struct error *error);
/* Makes the name of a new file survive a power cut, where the file system can. */
void directory_sync_parent(const char *path);
/* "DIRECTORY/NAME", in a form that SQLite cannot take for a "file:" URI. The caller frees it. */
char *path_in(const char *directory, const char *name);

/* Opens the file with these further flags of open(), writes all of `bytes`, and closes it. */
bool file_write_at(const char *path, int flags, const struct buffer *bytes, uint64_t offset,
                   struct error *error);
/* Puts `bytes` in the file's place and syncs them. A crash leaves the old file or the new one. */
bool file_replace(const char *path, const struct buffer *bytes, struct error *error);
/* Appends `length` bytes, or fewer if the file ends. On failure, `errno` says why. */
bool file_read_at(int descriptor, struct buffer *bytes, size_t length, uint64_t offset);

/* Tells a file from any other for as long as it is open. {0} is no file. */
struct file_identity {
    dev_t device;
    ino_t inode;
};

enum file_fate { FILE_IN_PLACE, FILE_GONE, FILE_REPLACED };

struct file_identity file_identity(const char *path);
/* Whether `path` still names that file. A path that cannot be examined counts as in place. */
enum file_fate file_fate(const char *path, struct file_identity identity);
