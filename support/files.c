#include "support/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/memory.h"

bool directory_make(const char *path, struct error *error)
{
    char *partial = must_format("%s/", path);
    int failure = *path ? 0 : ENOENT;

    for (char *slash = partial; !failure && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        if (mkdir(partial, 0750) == 0)
            directory_sync_parent(partial);
        else if (errno != EEXIST)
            failure = errno;
        *slash = '/';
    }
    free(partial);
    return !failure || error_set(error, "cannot make directory %s: %s", path, strerror(failure));
}

void directory_sync_parent(const char *path)
{
    char *copy = must_strdup(path);
    int directory = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (directory >= 0) {
        fsync(directory);
        close(directory);
    }
    free(copy);
}

char *path_in(const char *directory, const char *name)
{
    return must_format("%s%s/%s", *directory == '/' ? "" : "./", directory, name);
}

bool file_write_at(const char *path, int flags, const struct buffer *bytes, uint64_t offset,
                   struct error *error)
{
    int descriptor = open(path, O_WRONLY | O_CLOEXEC | flags, 0640);
    int failure = descriptor < 0 ? errno : 0;

    for (size_t done = 0; !failure && done < bytes->length;) {
        ssize_t count =
            pwrite(descriptor, bytes->data + done, bytes->length - done, (off_t)(offset + done));
        if (count < 0)
            failure = errno;
        else
            done += (size_t)count;
    }
    if (descriptor >= 0 && close(descriptor) != 0 && !failure)
        failure = errno;
    return !failure || error_set(error, "cannot write %s: %s", path, strerror(failure));
}

bool file_replace(const char *path, const struct buffer *bytes, struct error *error)
{
    char *draft = must_format("%s.new", path);
    bool replaced = file_write_at(draft, O_CREAT | O_TRUNC | O_DSYNC, bytes, 0, error) &&
                    (rename(draft, path) == 0 ||
                     error_set(error, "cannot replace %s: %s", path, strerror(errno)));

    if (replaced)
        directory_sync_parent(path);
    else
        unlink(draft);
    free(draft);
    return replaced;
}

bool file_read_at(int descriptor, struct buffer *bytes, size_t length, uint64_t offset)
{
    while (length) {
        ssize_t count = pread(descriptor, buffer_reserve(bytes, length), length, (off_t)offset);
        if (count <= 0)
            return count == 0;
        bytes->length += (size_t)count;
        offset += (size_t)count;
        length -= (size_t)count;
    }
    return true;
}

struct file_identity file_identity(const char *path)
{
    struct stat file;

    return stat(path, &file) == 0 ? (struct file_identity){file.st_dev, file.st_ino}
                                  : (struct file_identity){0};
}

enum file_fate file_fate(const char *path, struct file_identity identity)
{
    struct stat file;

    if (stat(path, &file) != 0)
        return errno == ENOENT || errno == ENOTDIR ? FILE_GONE : FILE_IN_PLACE;
    return file.st_dev == identity.device && file.st_ino == identity.inode ? FILE_IN_PLACE
                                                                           : FILE_REPLACED;
}
