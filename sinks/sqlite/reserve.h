/* A file of a few megabytes beside history.db, which is deleted when the disk is full. Deleting
 * rows is a write too, and so could not begin without it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Does nothing if it is there, or does not fit. */
void reserve_make(const char *data_dir, int64_t bytes);
/* False if there was none. */
bool reserve_release(const char *data_dir);
