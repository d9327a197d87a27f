/* Cursors, free space and the alerts about them. Runs on the writer's thread. */
#include <inttypes.h>
#include <sys/param.h>

#include "sinks/delivery/internal.h"
#include "sinks/delivery/unfinished.h"
#include "support/log.h"
#include "support/memory.h"

/* `outbox_full` resolves after this long with room, so that it does not flap. */
#define SETTLING_TIME (2 * SECOND)

struct backlog {
    uint64_t events, bytes;
};

static struct backlog backlog_after(struct delivery *delivery, uint64_t position)
{
    int64_t stored_us = 0;
    struct outbox_mark head = outbox_head(delivery->outbox);
    struct outbox_mark behind = outbox_behind(delivery->outbox, position, &stored_us);

    return (struct backlog){head.events - behind.events, head.bytes - behind.bytes};
}

static struct runner *find_runner(struct delivery *delivery, const char *name)
{
    for (size_t i = 0; i < delivery->runner_count; i++)
        if (strcmp(delivery->runners[i].driver->name, name) == 0)
            return &delivery->runners[i];
    return NULL;
}

/* A sink may be missing by mistake, so its backlog is kept for a while. */
static bool keep_removed(struct delivery *delivery, const struct outbox_cursor *cursor)
{
    struct writer *writer = &delivery->writer;
    uint64_t backlog = backlog_after(delivery, cursor->position).events;

    if (!backlog || writer->removed_count == COUNT_OF(writer->removed))
        return false;
    log_warning("the %s sink is no longer configured and has not taken %" PRIu64 " events; they "
                "are kept for %" PRId64 " s, or until the outbox needs the room",
                cursor->sink, backlog, delivery->options->outbox.keep_removed_us / SECOND);
    writer->removed[writer->removed_count++] = *cursor;
    writer->removed_until_us = monotonic_us() + delivery->options->outbox.keep_removed_us;
    return true;
}

/* A new sink starts with the next event, unless its cursor may have gone with a damaged file.
 * Leaves in `cursors` those to drop, and returns their number. */
static size_t assign_cursors(struct delivery *delivery, struct outbox_cursor *cursors, size_t count,
                             bool rebuilt)
{
    size_t unwanted = 0;

    for (size_t i = 0; i < delivery->runner_count; i++)
        delivery->runners[i].delivered = rebuilt ? 0 : outbox_head(delivery->outbox).position;
    for (size_t i = 0; i < count; i++) {
        struct runner *runner = find_runner(delivery, cursors[i].sink);
        if (runner)
            runner->delivered = cursors[i].position;
        else if (!keep_removed(delivery, &cursors[i]))
            cursors[unwanted++] = cursors[i];
    }
    return unwanted;
}

static void report_recovery(struct delivery *delivery, const struct outbox_recovery *recovery,
                            size_t ended)
{
    if (recovery->crashed || ended)
        log_warning("the last run did not stop cleanly; %zu windows, alerts and connections that "
                    "it left open end as feed_lost",
                    ended);
    if (recovery->rebuilt)
        notices_anomaly(&delivery->notices, "outbox_damaged",
                        "The outbox was damaged, and has been rebuilt from what could be read. At "
                        "least %" PRIu64 " events are lost to any sink that had not taken them. "
                        "The old file is outbox.db.damaged.",
                        recovery->lost_events);
    else if (recovery->lost_events)
        notices_anomaly(&delivery->notices, "outbox_damaged",
                        "The outbox had a torn tail. Its last %" PRIu64 " events are lost to any "
                        "sink that had not taken them.",
                        recovery->lost_events);
}

static void measure_backlog(struct delivery *delivery, struct runner *runner, uint64_t position)
{
    int64_t stored_us = 0;
    struct outbox_mark behind = outbox_behind(delivery->outbox, position, &stored_us);

    pthread_mutex_lock(&delivery->lock);
    runner->behind = behind;
    runner->oldest_stored_us = stored_us;
    pthread_mutex_unlock(&delivery->lock);
}

bool housekeeping_resume(struct delivery *delivery, const struct outbox_recovery *recovery,
                         struct error *error)
{
    struct outbox *outbox = delivery->outbox;
    struct outbox_cursor cursors[2 * MAX_SINKS];
    size_t count = outbox_cursors(outbox, cursors, COUNT_OF(cursors));
    size_t unwanted = assign_cursors(delivery, cursors, count, recovery->rebuilt);

    delivery->first_head = outbox_head(outbox);
    outbox_begin(outbox);
    for (size_t i = 0; i < unwanted; i++)
        outbox_drop_cursor(outbox, cursors[i].sink);
    for (struct runner *runner = delivery->runners; runner->driver; runner++) {
        runner->saved = runner->delivered;
        outbox_set_cursor(outbox, runner->driver->name, runner->saved);
    }
    size_t ended = unfinished_end_all(outbox, clock_now().wall_us);
    /* Synced, or another crash could give the endings' ids to other events. */
    if (!outbox_commit(outbox, error) || !outbox_sync(outbox, error))
        return false;
    delivery->head = outbox_head(outbox);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        measure_backlog(delivery, runner, runner->delivered);
    report_recovery(delivery, recovery, ended);
    return true;
}

static void forget_removed(struct delivery *delivery)
{
    struct writer *writer = &delivery->writer;
    const struct outbox_cursor *cursor = &writer->removed[writer->removed_count - 1];
    uint64_t backlog = backlog_after(delivery, cursor->position).events;
    struct error error;

    outbox_begin(delivery->outbox);
    outbox_drop_cursor(delivery->outbox, cursor->sink);
    if (!outbox_commit(delivery->outbox, &error))
        return;
    notices_anomaly(&delivery->notices, "backlog_discarded",
                    "The %s sink is no longer configured. The %" PRIu64
                    " events that it had not taken are discarded.",
                    cursor->sink, backlog);
    writer->removed_count--;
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
        notices_resolve(&delivery->notices, index, "caught_up");
    if (sink->backlog_age_us < limit_us)
        return;
    error_set(&cause.summary, "the %s sink is %" PRIu64 " events and %" PRId64 " s behind%s%s",
              sink->name, sink->backlog_events, sink->backlog_age_us / SECOND,
              *sink->last_error.message ? ": " : "", sink->last_error.message);
    notices_fire(&delivery->notices, index, &cause);
}

static bool save_and_trim(struct delivery *delivery, const uint64_t *cursors)
{
    struct outbox *outbox = delivery->outbox;
    uint64_t slowest = outbox_head(outbox).position;
    struct error error;

    for (size_t i = 0; i < delivery->writer.removed_count; i++)
        if (delivery->writer.removed[i].position < slowest)
            slowest = delivery->writer.removed[i].position;
    outbox_begin(outbox);
    for (size_t i = 0; i < delivery->runner_count; i++) {
        if (cursors[i] != delivery->runners[i].saved)
            outbox_set_cursor(outbox, delivery->runners[i].driver->name, cursors[i]);
        if (cursors[i] < slowest)
            slowest = cursors[i];
    }
    bool more = outbox_trim(outbox, slowest);
    if (!outbox_commit(outbox, &error)) {
        if (outbox_damaged(outbox))
            delivery_fail(delivery, &error);
        return false;
    }
    for (size_t i = 0; i < delivery->runner_count; i++)
        delivery->runners[i].saved = cursors[i];
    return more;
}

bool housekeeping_run(struct delivery *delivery)
{
    struct writer *writer = &delivery->writer;
    uint64_t cursors[MAX_SINKS] = {0};
    struct delivery_status status;

    if (writer->removed_count && (writer->tight || monotonic_us() >= writer->removed_until_us))
        forget_removed(delivery);
    pthread_mutex_lock(&delivery->lock);
    bool running = delivery->phase == PHASE_RUNNING;
    for (size_t i = 0; i < delivery->runner_count; i++)
        cursors[i] = delivery->runners[i].delivered;
    pthread_mutex_unlock(&delivery->lock);
    for (size_t i = 0; i < delivery->runner_count; i++)
        measure_backlog(delivery, &delivery->runners[i], cursors[i]);
    delivery_status(delivery, &status);
    for (size_t i = 0; running && i < delivery->runner_count; i++)
        check_backlog(delivery, i, &status.sinks[i]);
    return save_and_trim(delivery, cursors);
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
 * least half of their pages: beside little else, it is what the file uses that decides. */
static bool reaches(struct delivery *delivery, struct outbox_space space, uint64_t limit)
{
    return space.used_bytes >= limit && 3 * backlog_after(delivery, 0).bytes >= limit;
}

/* The last tenth is kept for what is on its way and, when shedding, for what is never shed. */
void housekeeping_check_space(struct delivery *delivery)
{
    const struct delivery_options *options = delivery->options;
    struct writer *writer = &delivery->writer;
    struct outbox_space space = outbox_space(delivery->outbox);

    writer->tight = space.disk_low || reaches(delivery, space, delivery->max_bytes / 10 * 9);
    bool full = writer->tight || *writer->failure.message;
    bool blocked =
        *writer->failure.message ||
        (writer_may_shed(options) ? reaches(delivery, space, delivery->max_bytes) : full);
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
