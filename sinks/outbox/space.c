/* How much the outbox's disk can still take. Freeing batches is a write too, so an outbox that took
 * the last byte could never give it back. */
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "sinks/outbox/internal.h"

enum {
    LOW_DISK_BYTES = 8 << 20,
    BOOKKEEPING_BYTES = 1 << 20, /* for cursors and trims */
    /* More is left when the file grows, so that its free pages can always be filled again. */
    GROWTH_MARGIN_BYTES = 3 << 20,
};

#define UNLIMITED (INT64_MAX / 2)

struct sizes {
    int64_t used, spare;
    uint64_t batches;
};

static struct sizes file_sizes(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    struct sizes sizes = {(int64_t)outbox->used_bytes, (int64_t)outbox->spare_bytes,
                          outbox->held.bytes};
    pthread_mutex_unlock(&outbox->lock);
    return sizes;
}

/* What will be free once the log is copied to the main file. The file is measured first, so that a
 * checkpoint between the two looks is counted twice and not missed. */
static int64_t free_bytes(const struct outbox *outbox, struct sizes sizes)
{
    struct stat file;
    struct statvfs disk;

    if (!outbox->syncer || stat(sqlite3_db_filename(outbox->database, "main"), &file) != 0 ||
        fstatvfs(outbox->marker.descriptor, &disk) != 0 || !disk.f_blocks)
        return UNLIMITED;
    int64_t growth = sizes.used + sizes.spare - file.st_size;
    return (int64_t)(disk.f_bavail * disk.f_frsize) - (growth > 0 ? growth : 0);
}

/* The log keeps its largest size while nothing is written, and nothing is written while the disk is
 * short. So it is emptied when that makes the difference. */
static int64_t try_to_free(struct outbox *outbox, struct sizes sizes, int64_t wanted)
{
    int64_t room = free_bytes(outbox, sizes);

    if (room >= wanted || room + syncer_log_bytes(outbox->syncer) < wanted)
        return room;
    syncer_empty_log(outbox->syncer);
    return free_bytes(outbox, sizes);
}

struct outbox_space outbox_space(struct outbox *outbox)
{
    struct sizes sizes = file_sizes(outbox);
    int64_t room = try_to_free(outbox, sizes, LOW_DISK_BYTES - sizes.spare) + sizes.spare;

    return (struct outbox_space){.used_bytes = (uint64_t)sizes.used,
                                 .batch_bytes = sizes.batches,
                                 .disk_bytes = room > 0 ? (uint64_t)room : 0,
                                 .disk_low = room < LOW_DISK_BYTES};
}

static int64_t with_slack_of_pages(size_t bytes)
{
    return (int64_t)(bytes + bytes / 8);
}

void outbox_prepare_rewrite(struct outbox *outbox, size_t bytes)
{
    if (free_bytes(outbox, file_sizes(outbox)) < with_slack_of_pages(bytes) + BOOKKEEPING_BYTES &&
        syncer_log_bytes(outbox->syncer))
        syncer_empty_log(outbox->syncer);
}

bool outbox_can_take(struct outbox *outbox, size_t bytes, struct error *error)
{
    struct sizes sizes = file_sizes(outbox);
    int64_t copy = with_slack_of_pages(bytes);
    int64_t wanted = copy + (copy <= sizes.spare ? BOOKKEEPING_BYTES : copy + GROWTH_MARGIN_BYTES);

    return try_to_free(outbox, sizes, wanted) >= wanted ||
           error_set(error, "%s: the disk is full", sqlite3_db_filename(outbox->database, "main"));
}
