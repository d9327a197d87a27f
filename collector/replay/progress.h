/* A progress bar on standard error, if that is a terminal and the file takes a while. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct progress {
    const char *name;
    int64_t next_us;
    bool shown;
};

/* `name` outlives the progress. */
struct progress progress_begin(const char *name);
/* A `size` of 0 is unknown. */
void progress_show(struct progress *progress, uint64_t position, uint64_t size);
/* Wipes the bar, so that other output starts on a clean line. It may be shown again. */
void progress_hide(struct progress *progress);
