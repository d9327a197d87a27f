/* Cursors, free space and the alerts about them. Runs on the writer's thread. */
#include <inttypes.h>
#include <sys/param.h>

#include "sinks/delivery/internal.h"
#include "support/log.h"

/* `outbox_full` resolves after this long with room, so that it does not flap. */
#define SETTLING_TIME (2 * SECOND)

/* The writer sweeps for this long at most before it stores batches again. */
#define SWEEP_TIME (10 * MILLISECOND)

/* Delivered events are not kept on a disk that has less than this to spare. */
enum { ROOMY_DISK_BYTES = 64 << 20 };

static bool forget_removed(struct delivery *delivery)
{
    struct writer *writer = &delivery->writer;
    struct hold *hold = writer->removed[writer->removed_count - 1];
    struct error error;

    pthread_mutex_lock(&delivery->holds.lock);
    struct outbox_cursor cursor = hold->cursor;
    uint64_t backlog = outbox_tally(delivery->outbox, cursor.position, LAST_POSITION).events;
    bool dropped = holds_drop(&delivery->holds, hold, &error);
    pthread_mutex_unlock(&delivery->holds.lock);
    if (!dropped)
        return false;
    notices_anomaly(&delivery->notices, "backlog_discarded",
                    "The %s sink is no longer configured. The %" PRIu64
                    " events that it had not taken are discarded.",
                    cursor.sink, backlog);
    writer->removed_count--;
    return true;
}

static void measure_age(struct delivery *delivery, struct runner *runner)
{
    pthread_mutex_lock(&delivery->lock);
    uint64_t position = MAX(runner->delivered, runner->idle_until);
    bool waiting = runner->backlog.bytes;
    pthread_mutex_unlock(&delivery->lock);

    int64_t stored_us = waiting ? outbox_next_stored_us(delivery->outbox, position) : 0;
    pthread_mutex_lock(&delivery->lock);
    runner->oldest_stored_us = stored_us;
    pthread_mutex_unlock(&delivery->lock);
}

static void check_backlog(struct delivery *delivery, size_t index, const struct sink_status *sink)
{
    int64_t limit_us = delivery->options->outbox.backlog_after_us;
    struct alert_cause cause = {.name = "sink_backlog",
                                .severity = "warning",
                                .reason = sink->connected ? "slow" : "down",
                                .sink = sink->name,
                                .count = sink->backlog_events};

    if (!limit_us || delivery->options->replaying)
        return;
    if (sink->backlog_age_us < limit_us / 2)
        notices_resolve(&delivery->notices, SLOT_BACKLOG + index, "caught_up");
    if (sink->backlog_age_us < limit_us)
        return;
    error_set(&cause.summary, "the %s sink is %" PRIu64 " events and %" PRId64 " s behind%s%s",
              sink->name, sink->backlog_events, sink->backlog_age_us / SECOND,
              *sink->last_error.message ? ": " : "", sink->last_error.message);
    notices_fire(&delivery->notices, SLOT_BACKLOG + index, &cause);
}

/* Delivered events may take half of the outbox, and a fifth of the room on its disk. */
static bool is_crowded(const struct delivery *delivery, struct outbox_space space)
{
    return space.used_bytes > delivery->max_bytes / 2 ||
           space.disk_bytes < MAX(4 * space.used_bytes, ROOMY_DISK_BYTES);
}

/* Saves the cursors and frees some batches. True if there is more to free. */
static bool sweep(struct delivery *delivery)
{
    bool crowded = is_crowded(delivery, outbox_space(delivery->outbox));
    struct error error;
    bool more = false;

    pthread_mutex_lock(&delivery->holds.lock);
    pthread_mutex_lock(&delivery->lock);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        hold_follow(runner->hold, runner->delivered, runner->status.connected, monotonic_us());
    pthread_mutex_unlock(&delivery->lock);
    bool swept = holds_sweep(&delivery->holds, &delivery->bounds, crowded, &more, &error);
    pthread_mutex_unlock(&delivery->holds.lock);
    return swept && more;
}

bool housekeeping_run(struct delivery *delivery, enum phase phase)
{
    struct writer *writer = &delivery->writer;
    int64_t until_us = monotonic_us() + SWEEP_TIME;
    struct delivery_status status;

    if (writer->removed_count && monotonic_us() >= writer->removed_until_us)
        forget_removed(delivery);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        measure_age(delivery, runner);
    delivery_status(delivery, &status);
    for (size_t i = 0; phase == PHASE_RUNNING && i < delivery->runner_count; i++)
        check_backlog(delivery, i, &status.sinks[i]);
    while (sweep(delivery))
        if (monotonic_us() >= until_us)
            return true;
    return outbox_shrink(delivery->outbox);
}

/* Of sinks that are equally far behind, one that is failing. */
static const char *slowest_sink(struct delivery *delivery)
{
    struct delivery_status status;
    const struct sink_status *slowest = NULL;

    delivery_status(delivery, &status);
    for (const struct sink_status *sink = status.sinks; sink->name; sink++)
        if (sink->backlog_bytes &&
            (!slowest || sink->backlog_bytes > slowest->backlog_bytes ||
             (sink->backlog_bytes == slowest->backlog_bytes && *sink->last_error.message)))
            slowest = sink;
    return slowest ? slowest->name : NULL;
}

static void raise_full(struct delivery *delivery, struct outbox_space space, bool blocked)
{
    const char *failure = delivery->writer.failure.message;
    const char *state =
        space.disk_low ? "is on a disk that is nearly full" : "is at its size limit";
    struct alert_cause cause = {.name = "outbox_full",
                                .severity = "critical",
                                .reason = *failure || space.disk_low ? "disk" : "size_limit",
                                .sink = slowest_sink(delivery)};

    error_set(&cause.summary, "the outbox %s%s, so %s%s%s", *failure ? "cannot write " : state,
              failure, blocked ? "routers are not being read" : "route events are being shed",
              cause.sink ? "; the sink furthest behind is " : "", cause.sink ? cause.sink : "");
    if (notices_fire(&delivery->notices, SLOT_OUTBOX_FULL, &cause)) {
        delivery->writer.said_shedding = !blocked;
    } else if (blocked && delivery->writer.said_shedding) {
        log_warning("shedding is not enough: %s", cause.summary.message);
        delivery->writer.said_shedding = false;
    }
}

/* Only reading on ends what is unfinished, so that alone must never reach a limit. Batches fill at
 * least a third of their pages: beside little else, it is what the file uses that decides. */
static bool reaches(struct outbox_space space, uint64_t limit)
{
    return space.used_bytes >= limit && 3 * space.batch_bytes >= limit;
}

static bool is_tight(const struct delivery *delivery, struct outbox_space space)
{
    return space.disk_low || reaches(space, delivery->max_bytes / 10 * 9);
}

/* The last tenth of a small outbox would be little more than the one batch that reaches into it. */
static bool shedding_is_not_enough(const struct delivery *delivery, struct outbox_space space)
{
    const uint64_t least_reserve = 256 << 10;

    return reaches(space, MAX(delivery->max_bytes, delivery->max_bytes / 10 * 9 + least_reserve));
}

/* What no configured sink still waits for is freed first, so that it never makes the outbox full.
 */
static struct outbox_space make_room(struct delivery *delivery)
{
    struct outbox_space space = outbox_space(delivery->outbox);

    for (bool more = true; more && is_tight(delivery, space);) {
        more = sweep(delivery) || (delivery->writer.removed_count && forget_removed(delivery));
        space = outbox_space(delivery->outbox);
    }
    return space;
}

/* The last tenth is kept for what is on its way and, when shedding, for what is never shed. */
void housekeeping_check_space(struct delivery *delivery)
{
    const struct delivery_options *options = delivery->options;
    struct writer *writer = &delivery->writer;
    struct outbox_space space = make_room(delivery);

    writer->tight = is_tight(delivery, space);
    bool full = writer->tight || *writer->failure.message;
    bool blocked = *writer->failure.message ||
                   (writer_may_shed(options) ? shedding_is_not_enough(delivery, space) : full);
    pthread_mutex_lock(&delivery->lock);
    delivery->used_bytes = space.used_bytes;
    delivery->full = full;
    delivery->blocked = blocked;
    /* Less is let in as the disk fills, so that the alert behind it still fits. */
    delivery->queue_limit = MIN(delivery->usual_queue_limit, space.disk_bytes / 8 + 1);
    delivery_update_room(delivery);
    pthread_mutex_unlock(&delivery->lock);

    /* For a replay, waiting for its sinks is the normal state. */
    if (full && options->data_dir &&
        (!options->replaying || space.disk_low || *writer->failure.message)) {
        writer->last_full_us = monotonic_us();
        raise_full(delivery, space, blocked);
    } else if (monotonic_us() - writer->last_full_us >= SETTLING_TIME) {
        notices_resolve(&delivery->notices, SLOT_OUTBOX_FULL, "room");
    }
}
