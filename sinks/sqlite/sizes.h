/* How large history is, and how large it may be. All figures are bytes. */
#pragma once

#include "sinks/sqlite/database.h"
#include "sinks/sqlite/sqlite.h"

struct sizes {
    int64_t page, file, live; /* `live` is the file less its free pages */
    int64_t occupied;         /* on the disk, which is less where the file has holes */
    int64_t log;
    int64_t disk, disk_free; /* both 0 if the file system does not say */
    bool shrinks_in_steps;   /* it has `auto_vacuum` */
};

struct limits {
    int64_t max_size, floor;  /* the settings in force; 0 for none */
    int64_t lesser, precious; /* `live` may reach these before rows of that worth go */
    bool set_by_floor;
};

/* Fills in `disk` and `disk_free` alone. */
void sizes_measure_disk(const char *data_dir, struct sizes *sizes);
bool sizes_measure(struct history_file *file, struct sizes *sizes, struct error *error);
/* `extra_free` is wanted on top of the floor. */
struct limits limits_for(const struct sqlite_options *options, bool predates_limits,
                         int64_t extra_free, const struct sizes *sizes);
/* Once a limit is passed, dropping goes on to this far below it. */
int64_t limit_slack(int64_t limit);
/* Whether history is still too large to keep rows of that worth, once dropping has begun. */
bool limits_press(const struct limits *limits, const struct sizes *sizes, bool precious);
