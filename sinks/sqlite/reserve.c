#include "sinks/sqlite/reserve.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/files.h"

#define RESERVE_FILE "history.reserve"

void reserve_make(const char *data_dir, int64_t bytes)
{
    char *path = path_in(data_dir, RESERVE_FILE);
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);

    if (descriptor >= 0) {
        if (posix_fallocate(descriptor, 0, bytes) != 0)
            unlink(path);
        close(descriptor);
    }
    free(path);
}

bool reserve_release(const char *data_dir)
{
    char *path = path_in(data_dir, RESERVE_FILE);
    bool released = unlink(path) == 0;

    free(path);
    return released;
}
