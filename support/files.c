#include "support/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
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
