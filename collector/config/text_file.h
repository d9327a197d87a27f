/* Small text files, as editors on any system save them. */
#pragma once

#include <string.h>

#include "support/error.h"

/* The whole file without its byte-order mark, for the caller to free. NULL if it cannot be read, is
 * over 1 MiB, or is binary or UTF-16. */
char *text_file_read(const char *path, struct error *error);
