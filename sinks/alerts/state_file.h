/* A small JSON file in the data directory: one object with a `version`, always replaced whole. */
#pragma once

#include <jansson.h>

#include "support/error.h"

enum state_file_result { STATE_FILE_READ, STATE_FILE_ABSENT, STATE_FILE_DAMAGED, STATE_FILE_NEWER };

/* `*content` is set only if it was read, and `error` unless it was read or is absent. */
enum state_file_result state_file_read(const char *path, int version, json_t **content,
                                       struct error *error);
/* Adds the version to `content`, and releases that. */
bool state_file_write(const char *path, int version, json_t *content, struct error *error);
