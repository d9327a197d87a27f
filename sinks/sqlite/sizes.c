#include "sinks/sqlite/sizes.h"

#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "sinks/sqlite/log_locks.h"

#define USUAL_MAX_SIZE (INT64_C(4) << 30)
#define LARGEST_SLACK (INT64_C(64) << 20)
#define USUAL_FLOOR (INT64_C(1) << 30)
#define LOWEST_USUAL_FLOOR (INT64_C(16) << 20) /* twice what the outbox needs to go on */

enum { STAT_BLOCK_BYTES = 512, INCREMENTAL_VACUUM = 2 };

void sizes_measure_disk(const char *data_dir, struct sizes *sizes)
{
    struct statvfs disk;

    if (statvfs(data_dir, &disk) != 0)
        disk = (struct statvfs){0};
    sizes->disk = (int64_t)(disk.f_blocks * disk.f_frsize);
    sizes->disk_free = (int64_t)(disk.f_bavail * disk.f_frsize);
}

static int64_t occupied_by(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 ? status.st_blocks * STAT_BLOCK_BYTES : 0;
}

bool sizes_measure(struct history_file *file, struct sizes *sizes, struct error *error)
{
    int64_t pages = 0, free_pages = 0, vacuum = 0;

    if (!history_file_query(file, "PRAGMA page_size", NULL, &sizes->page, error) ||
        !history_file_query(file, "PRAGMA page_count", NULL, &pages, error) ||
        !history_file_query(file, "PRAGMA freelist_count", NULL, &free_pages, error) ||
        !history_file_query(file, "PRAGMA auto_vacuum", NULL, &vacuum, error))
        return false;
    sizes->file = pages * sizes->page;
    sizes->live = (pages - free_pages) * sizes->page;
    sizes->shrinks_in_steps = vacuum == INCREMENTAL_VACUUM;
    sizes->occupied = occupied_by(file->paths[PART_MAIN]);
    sizes->log = occupied_by(file->paths[PART_LOG]);
    sizes_measure_disk(file->paths[PART_MAIN], sizes);
    return true;
}

static int64_t floor_for(const struct sqlite_options *options, const struct sizes *sizes)
{
    if (!sizes->disk)
        return 0;
    if (options->min_free_bytes != SETTING_AUTO)
        return options->min_free_bytes;
    return MAX(MIN(USUAL_FLOOR, sizes->disk / 8), LOWEST_USUAL_FLOOR);
}

/* How large history could be with the floor free. This figure stays the same while rows are dropped
 * and the log grows with that, so dropping ends even where it frees nothing on the disk. */
static int64_t room_above(int64_t floor, const struct sizes *sizes)
{
    return MAX(sizes->occupied, sizes->live) + MAX(sizes->log - LOG_USUAL_BYTES, 0) +
           sizes->disk_free - floor;
}

struct limits limits_for(const struct sqlite_options *options, bool predates_limits,
                         int64_t extra_free, const struct sizes *sizes)
{
    struct limits limits = {.max_size = options->max_bytes, .floor = floor_for(options, sizes)};

    if (limits.max_size == SETTING_AUTO)
        limits.max_size = predates_limits ? 0 : USUAL_MAX_SIZE;
    limits.lesser = limits.precious = limits.max_size ? limits.max_size : INT64_MAX;
    if (!limits.floor)
        return limits;

    /* Another program may fill the disk, and a small history is no cure for that. */
    int64_t room = room_above(limits.floor + extra_free, sizes);
    limits.set_by_floor = MAX(room, limits.floor / 16) < limits.lesser;
    limits.lesser = MIN(limits.lesser, MAX(room, limits.floor / 16));
    limits.precious = MIN(limits.precious, MAX(room, limits.floor / 2));
    return limits;
}

int64_t limit_slack(int64_t limit)
{
    return MIN(limit / 10, LARGEST_SLACK);
}

bool limits_press(const struct limits *limits, const struct sizes *sizes, bool precious)
{
    int64_t limit = precious ? limits->precious : limits->lesser;

    return sizes->live > limit - limit_slack(limit);
}
