/* Files of the source tree that the build compiles in (cmake/embed.cmake). Each table is sorted by
 * path, and a NULL path ends it. */
#pragma once

#include <stddef.h>

struct embedded_file {
    const char *path; /* from the project's root, as "dashboard/index.html" */
    const char *data; /* followed by a NUL */
    size_t length;
};
