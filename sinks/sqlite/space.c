/* Each round measures the file and its disk, and then takes small steps until both are within their
 * limits: it drops the oldest rows of the least valuable table, and gives free pages back to the
 * file system. Dropping goes on to a little below the limit, so that it comes in bursts and the
 * pages that it frees are used again.
 *
 * Pages go back in one of three ways. A file made by this release shrinks in steps. An older one
 * cannot, so it gets holes (holes.c), and once there is room it is rebuilt as one that can.
 *
 * Every step is a write, so a disk with no room at all needs full_disk.c first. */
#include "sinks/sqlite/space.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "sinks/sqlite/full_disk.h"
#include "sinks/sqlite/log_locks.h"
#include "sinks/sqlite/old_rows.h"
#include "sinks/sqlite/reserve.h"
#include "sinks/sqlite/usage.h"
#include "support/clock.h"
#include "support/log.h"

#define MIB (INT64_C(1) << 20)
#define LARGEST_RESERVE (16 * MIB)
#define LARGEST_REBUILD (8192 * MIB) /* events wait meanwhile */
#define ROUND_TIME (200 * MILLISECOND)
#define WARNING_INTERVAL (600 * SECOND)
#define REBUILD_INTERVAL (3600 * SECOND)

enum { FEWEST_STEP_ROWS = 32, MOST_STEP_ROWS = 4096, LARGE_ROW_BYTES = 1024, STEP_PAGES = 512 };
enum { SMALL_CHANGE_BYTES = 200 };
enum { FEWEST_TRANSACTION_ROWS = 4000, MOST_TRANSACTION_ROWS = 32000 };

enum step { STEP_TAKEN, STEP_NEEDLESS, STEP_FAILED };

void space_init(struct space *space, struct history_file *file,
                const struct sqlite_options *options)
{
    *space = (struct space){
        .file = file, .options = options, .left_live = INT64_MAX, .holes.descriptor = -1};
}

void space_free(struct space *space)
{
    holes_close(&space->holes);
}

static bool measure(struct space *space, struct error *error)
{
    const struct sizes *sizes = &space->sizes;

    if (!sizes_measure(space->file, &space->sizes, error))
        return false;
    space->limits = limits_for(space->options, space->predates_limits, space->extra_free, sizes);
    space->holes.pages = MIN(space->holes.pages, (sizes->file - sizes->live) / sizes->page);
    space->dropping |= sizes->live > space->limits.lesser;
    usage_note_sizes(sizes, &space->limits);
    return true;
}

/* A table that refuses, as by an operator's trigger, is passed over. */
static bool is_refusal(const struct history_file *file)
{
    return file->failure == SQLITE_CONSTRAINT || file->failure == SQLITE_ERROR;
}

/* Changes of routes never stop coming. If they took their turn, they would first crowd out all that
 * is less valuable. */
static bool changes_take_most(struct space *space)
{
    struct error ignored; /* An older schema has no such table. */
    int64_t count = 0;

    history_file_query(space->file,
                       "SELECT (SELECT max(id) FROM stored_changes) - "
                       "(SELECT min(id) FROM stored_changes)",
                       NULL, &count, &ignored);
    return count * SMALL_CHANGE_BYTES > space->sizes.live / 2;
}

static enum step drop_some(struct space *space, struct error *error)
{
    int64_t rows = limit_slack(space->limits.lesser) / LARGE_ROW_BYTES / 2;

    rows = MAX(MIN(rows, MOST_STEP_ROWS), FEWEST_STEP_ROWS) >> space->halvings;
    bool only_changes = space->dropping && changes_take_most(space);
    for (const struct row_kind *kind = row_kinds;
         kind < row_kinds + ROW_KIND_COUNT && space->dropping &&
         limits_press(&space->limits, &space->sizes, kind->is_precious);
         kind++) {
        int64_t removed = 0;

        if (only_changes && !kind->is_route_changes)
            continue;
        only_changes = false;
        if (!old_rows_remove(space->file, kind, NEVER, rows, &removed, error) &&
            !is_refusal(space->file))
            return STEP_FAILED;
        usage_note_dropped(kind, removed, &space->limits);
        if (removed)
            return STEP_TAKEN;
    }
    space->dropping = false;
    return STEP_NEEDLESS;
}

/* Some free pages stay, for the rows to come. */
static int64_t fitting_size(const struct space *space)
{
    int64_t live = space->sizes.live;

    return MAX(live, MIN(space->limits.lesser, live + live / 4 + MIB));
}

static enum step shrink_some(struct space *space, struct error *error)
{
    int64_t pages =
        (space->sizes.file - fitting_size(space) + space->sizes.page - 1) / space->sizes.page;
    char sql[64];

    if (pages <= 0)
        return STEP_NEEDLESS;
    snprintf(sql, sizeof sql, "PRAGMA incremental_vacuum(%" PRId64 ")",
             MIN(pages, STEP_PAGES >> space->halvings));
    return log_write(space->file, sql, error) ? STEP_TAKEN : STEP_FAILED;
}

static enum step punch_holes(struct space *space, struct error *error)
{
    const struct sizes *sizes = &space->sizes;
    int64_t before = space->holes.pages;

    if (sizes->occupied <= fitting_size(space) || space->holes.unsupported ||
        (sizes->file - sizes->live) / sizes->page <= before ||
        log_copy(space->file, error) != LOG_COPIED)
        return STEP_NEEDLESS;
    if (!holes_punch_free(&space->holes, space->file, error))
        return STEP_FAILED;
    return space->holes.pages > before ? STEP_TAKEN : STEP_NEEDLESS;
}

/* It takes one copy in SQLite's temporary directory, which may be on this disk, and one in the log.
 */
static enum step rebuild(struct space *space, struct error *error)
{
    const struct sizes *sizes = &space->sizes;

    if (sizes->file <= fitting_size(space) || sizes->live > LARGEST_REBUILD ||
        sizes->disk_free < 2 * sizes->live + space->limits.floor ||
        monotonic_us() < space->next_rebuild_us)
        return STEP_NEEDLESS;
    log_info("sqlite: rebuilding %s once, so that it can shrink; events wait meanwhile",
             space->file->paths[PART_MAIN]);
    space->next_rebuild_us = monotonic_us() + REBUILD_INTERVAL;
    if (log_write(space->file, "PRAGMA auto_vacuum = INCREMENTAL; VACUUM", error))
        return STEP_TAKEN;
    log_warning("sqlite: cannot rebuild, and will try again in an hour: %s", error->message);
    return STEP_NEEDLESS;
}

/* SQLite cuts the log back with the first commit after a complete copy. */
static enum step cut_log(struct space *space, struct error *error)
{
    struct history_file *file = space->file;
    int64_t version = 0;
    char sql[64];

    if (space->sizes.log <= 2 * (int64_t)LOG_USUAL_BYTES || log_copy(file, error) != LOG_COPIED)
        return STEP_NEEDLESS;
    if (!history_file_query(file, "PRAGMA user_version", NULL, &version, error))
        return STEP_FAILED;
    snprintf(sql, sizeof sql, "PRAGMA user_version = %" PRId64, version);
    return log_write(file, sql, error) ? STEP_NEEDLESS : STEP_FAILED;
}

/* While a reader keeps the log from being copied, each step only makes the log longer. */
static enum step take_step(struct space *space, struct error *error)
{
    bool in_steps = space->sizes.shrinks_in_steps;
    bool disk_is_short = space->sizes.disk_free < space->limits.floor;
    enum log_copy copy =
        disk_is_short && space->dropping ? log_copy(space->file, error) : LOG_COPIED;

    if (copy == LOG_NOT_COPIED)
        return STEP_FAILED;
    if (copy == LOG_IN_USE && space->sizes.log > space->sizes.disk_free) {
        space->file->failure = SQLITE_BUSY;
        error_set(error, "the disk is nearly full, and a reader of %s has a transaction open",
                  space->file->paths[PART_MAIN]);
        return STEP_FAILED;
    }
    enum step step = in_steps ? shrink_some(space, error) : punch_holes(space, error);
    if (step == STEP_NEEDLESS)
        step = drop_some(space, error);
    if (step == STEP_NEEDLESS && !in_steps)
        step = rebuild(space, error);
    return step == STEP_NEEDLESS ? cut_log(space, error) : step;
}

/* Each row changes another page of an index by prefix, and a large transaction writes such a page
 * once for many rows. It takes at most a quarter of the room, even if no two rows share a page. */
uint32_t space_transaction_rows(const struct space *space)
{
    const struct sizes *sizes = &space->sizes;
    int64_t room = MIN(space->limits.lesser - sizes->live, sizes->disk_free - space->limits.floor);
    int64_t rows = room / 4 / (sizes->page + LARGE_ROW_BYTES);

    return (uint32_t)MAX(MIN(rows, MOST_TRANSACTION_ROWS), FEWEST_TRANSACTION_ROWS);
}

void space_warn(struct space *space, const struct error *error)
{
    if (monotonic_us() < space->next_warning_us || history_file_is_abandoned(space->file))
        return;
    log_warning("sqlite: cannot make room: %s", error->message);
    space->next_warning_us = monotonic_us() + WARNING_INTERVAL;
}

/* A history that is too small to be cut for the floor has no use for the reserve. */
static void settle(struct space *space)
{
    int64_t floor = space->limits.floor;

    space->halvings = 0;
    if (floor && space->sizes.live > floor / 16 && space->sizes.disk_free >= floor / 4 * 3)
        reserve_make(space->file->data_dir, MIN(floor / 4, LARGEST_RESERVE));
}

/* A round ends on time only once it has undone the growth since the last, so writing cannot win. */
static bool round_is_over(const struct space *space, int64_t end_us)
{
    return history_file_is_abandoned(space->file) ||
           (monotonic_us() >= end_us && (!space->dropping || space->sizes.live < space->left_live));
}

bool space_tend(struct space *space)
{
    int64_t end_us = monotonic_us() + ROUND_TIME;
    enum step step = STEP_TAKEN;
    bool shrunk = false;
    struct error error;

    while (step == STEP_TAKEN) {
        if (!measure(space, &error)) {
            step = STEP_FAILED;
        } else if (round_is_over(space, end_us)) {
            break;
        } else {
            step = take_step(space, &error);
            if (step == STEP_FAILED && space->file->failure == SQLITE_FULL &&
                full_disk_get_past(space, &error))
                step = STEP_TAKEN;
        }
        shrunk |= step == STEP_TAKEN;
    }
    space->left_live = step == STEP_TAKEN ? space->sizes.live : INT64_MAX;
    if (step == STEP_FAILED)
        space_warn(space, &error);
    if (step == STEP_NEEDLESS)
        settle(space);
    /* The file itself gets shorter only when the log is copied. */
    if (shrunk)
        log_copy(space->file, &error);
    return step == STEP_TAKEN && !history_file_is_abandoned(space->file);
}

void space_restore_floor(struct space *space, int64_t extra_free)
{
    const struct sqlite_options *options = space->options;
    struct sqlite_options floor_only = *options;

    floor_only.max_bytes = 0;
    space->options = &floor_only;
    space->extra_free = extra_free;
    while (space_tend(space))
        continue;
    space->options = options;
    space->extra_free = 0;
}
