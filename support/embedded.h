/* Files of the source tree that the build compiles in (cmake/embed.cmake). */
#pragma once

#include <stddef.h>

struct embedded_file {
    const char *path; /* from the project's root, as "dashboard/index.html" */
    const char *data; /* followed by a NUL */
    size_t length;
};

/* Sorted by path; a NULL path ends the table. */
extern const struct embedded_file embedded_files[];
