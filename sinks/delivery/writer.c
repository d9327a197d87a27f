/* The thread that moves batches from the queue to the outbox. */
#include <unistd.h>

#include "sinks/delivery/internal.h"

/* Commits are this far apart, so that the small batches of many routers share one. */
#define COMMIT_INTERVAL (3 * MILLISECOND)
#define HOUSEKEEPING_INTERVAL (100 * MILLISECOND)
#define FILES_INTERVAL SECOND
#define LONGEST_GAP (30 * SECOND)

enum { TRANSACTION_BYTES = 512 << 10 };

static bool holds_nothing(const struct writer *writer)
{
    return writer->stored == writer->frames.length && !writer->gaps_unsaved;
}

bool writer_may_shed(const struct delivery_options *options)
{
    return options->outbox.when_full == WHEN_FULL_SHED && !options->replaying && options->data_dir;
}

static bool should_shed(const struct delivery *delivery)
{
    return delivery->writer.tight && writer_may_shed(delivery->options);
}

/* Rewrites the frames: less what is shed, and with the gaps that are due. */
static void apply_shedding(struct delivery *delivery, enum phase phase)
{
    struct writer *writer = &delivery->writer;
    struct cursor frames = cursor_of(writer->frames.data, writer->frames.length);
    struct buffer kept = {0};

    if (should_shed(delivery)) {
        writer->gaps_unsaved = frames.length > 0;
        while (frames.length)
            shedder_filter(&writer->shedder, frame_next(&frames), &kept);
    }
    bool goes_on = should_shed(delivery) && phase == PHASE_RUNNING;
    shedder_close_gaps(&writer->shedder, goes_on ? monotonic_us() - LONGEST_GAP : NEVER, &kept);
    buffer_put(&kept, frames.data, frames.length);
    buffer_free(&writer->frames);
    writer->frames = kept;
}

/* Waits for batches or for housekeeping, and swaps the queue for the writer's empty buffer. */
static enum phase take_queue(struct delivery *delivery)
{
    struct writer *writer = &delivery->writer;
    bool taking = holds_nothing(writer);

    pthread_mutex_lock(&delivery->lock);
    if ((taking && !delivery->queue.length && delivery->phase == PHASE_RUNNING) ||
        *writer->failure.message)
        condition_wait_until(&delivery->wake_writer, &delivery->lock, writer->housekeeping_due_us);
    enum phase phase = delivery->phase;
    if (taking) {
        struct buffer spare = writer->frames;
        if (spare.capacity > 2 * delivery->usual_queue_limit)
            buffer_free(&spare);
        spare.length = writer->stored = 0;
        writer->frames = delivery->queue;
        writer->batches = delivery->batches_taken;
        delivery->queue = spare;
        delivery->drained = false;
        delivery_update_room(delivery);
    }
    pthread_mutex_unlock(&delivery->lock);
    if (taking && (should_shed(delivery) || writer->shedder.gaps.count))
        apply_shedding(delivery, phase);
    return phase;
}

/* The next frames that are not yet stored, as many as make one transaction. */
static struct cursor next_transaction(const struct delivery *delivery)
{
    const struct writer *writer = &delivery->writer;
    size_t enough = MIN(TRANSACTION_BYTES, delivery->usual_queue_limit);
    struct cursor waiting = cursor_of(writer->frames.data, writer->frames.length);

    cursor_skip(&waiting, writer->stored);
    struct cursor rest = waiting;
    while (rest.length && waiting.length - rest.length < enough)
        frame_next(&rest);
    return cursor_take(&waiting, waiting.length - rest.length);
}

static bool commit_some(struct delivery *delivery, enum phase phase, struct census *census,
                        struct error *error)
{
    struct writer *writer = &delivery->writer;
    struct cursor frames = next_transaction(delivery);
    size_t bytes = frames.length;
    bool last = writer->stored + bytes == writer->frames.length;

    /* At the end, what is not stored is lost, so the disk's last bytes are worth using. */
    if (phase != PHASE_CLOSING && !outbox_can_take(delivery->outbox, bytes, error))
        return false;
    outbox_begin(delivery->outbox);
    *census = (struct census){0};
    while (frames.length)
        unfinished_append(delivery->outbox, frame_next(&frames), census);
    if (last)
        shedder_save(&writer->shedder, delivery->outbox);
    if (!outbox_commit(delivery->outbox, error))
        return false;
    writer->stored += bytes;
    if (last) {
        shedder_saved(&writer->shedder);
        writer->gaps_unsaved = false;
    }
    return true;
}

static void publish_head(struct delivery *delivery, const struct census *stored)
{
    struct outbox_mark head = outbox_head(delivery->outbox);

    pthread_mutex_lock(&delivery->lock);
    for (struct runner *runner = delivery->runners; runner->driver; runner++) {
        if (!runner->backlog.bytes) {
            runner->idle_until = delivery->head.position;
            runner->oldest_stored_us = 0;
        }
        amount_add(&runner->backlog, census_total(stored, runner->kinds));
    }
    delivery->head = head;
    kind_bounds_raise(&delivery->bounds, stored, head.position);
    delivery->shed_events = delivery->writer.shedder.shed_events;
    pthread_cond_broadcast(&delivery->wake_runners);
    pthread_mutex_unlock(&delivery->lock);
}

/* One take from the queue can be more than the last tenth of a small outbox, which is kept for what
 * is never shed. So shedding may have to begin in the middle of it. */
static void shed_rest_if_tight(struct delivery *delivery, enum phase phase)
{
    struct writer *writer = &delivery->writer;

    if (!writer_may_shed(delivery->options) || writer->tight || holds_nothing(writer) ||
        phase != PHASE_RUNNING)
        return;
    housekeeping_check_space(delivery);
    if (!writer->tight)
        return;
    buffer_consume(&writer->frames, writer->stored);
    writer->stored = 0;
    apply_shedding(delivery, phase);
}

/* What cannot be committed stays with the writer, which tries again. */
static void store_frames(struct delivery *delivery, enum phase phase)
{
    struct writer *writer = &delivery->writer;
    struct error error = {0};
    struct census census;

    while (!holds_nothing(writer) && commit_some(delivery, phase, &census, &error)) {
        publish_head(delivery, &census);
        shed_rest_if_tight(delivery, phase);
    }
    writer->failure = error;
    if (!holds_nothing(writer) || delivery->batches_stored == writer->batches)
        return;
    pthread_mutex_lock(&delivery->lock);
    delivery->batches_stored = writer->batches;
    pthread_cond_broadcast(&delivery->progress);
    pthread_mutex_unlock(&delivery->lock);
}

static void keep_house(struct delivery *delivery, enum phase phase)
{
    struct writer *writer = &delivery->writer;
    int64_t now_us = monotonic_us();
    /* In memory there is little room, and freeing it costs no write. */
    int64_t interval_us = delivery->options->data_dir ? HOUSEKEEPING_INTERVAL : COMMIT_INTERVAL;

    if (now_us >= writer->housekeeping_due_us || phase == PHASE_CLOSING)
        writer->housekeeping_due_us =
            housekeeping_run(delivery, phase) ? now_us : now_us + interval_us;
    if (phase == PHASE_RUNNING)
        housekeeping_check_space(delivery);
    else
        for (size_t slot = 0; slot < SLOT_COUNT; slot++)
            notices_resolve(&delivery->notices, slot, "feed_lost");
}

/* It takes two looks, so that whatever is deleting the directory can finish. */
static bool must_recreate_files(struct delivery *delivery, enum phase phase)
{
    struct writer *writer = &delivery->writer;
    bool lacked = writer->files_lacking || phase == PHASE_CLOSING;

    if (monotonic_us() < writer->files_due_us && phase != PHASE_CLOSING)
        return false;
    writer->files_due_us = monotonic_us() + FILES_INTERVAL;
    writer->files_lacking = outbox_lacks_files(delivery->outbox);
    return writer->files_lacking && lacked;
}

static void recreate_files(struct delivery *delivery)
{
    struct error error;

    delivery->writer.files_lacking = false;
    if (outbox_recreate_files(delivery->outbox, &error))
        notices_anomaly(&delivery->notices, "outbox_recreated",
                        "Files of the outbox in %s were deleted or moved. They have been written "
                        "anew, and no event that waited in them is lost.",
                        delivery->options->data_dir);
    else
        delivery_fail(delivery, &error);
}

static void watch_outbox(struct delivery *delivery, enum phase phase)
{
    struct error error;

    outbox_note_alive(delivery->outbox);
    if (outbox_damaged(delivery->outbox, &error))
        delivery_fail(delivery, &error);
    else if (!delivery->failed && must_recreate_files(delivery, phase))
        recreate_files(delivery);
}

static void report_drained(struct delivery *delivery)
{
    pthread_mutex_lock(&delivery->lock);
    delivery->drained = holds_nothing(&delivery->writer) && !delivery->queue.length;
    pthread_cond_broadcast(&delivery->progress);
    pthread_mutex_unlock(&delivery->lock);
}

void *writer_run(void *argument)
{
    struct delivery *delivery = argument;
    struct writer *writer = &delivery->writer;

    for (;;) {
        enum phase phase = take_queue(delivery);
        int64_t next_commit_us = monotonic_us() + COMMIT_INTERVAL;

        store_frames(delivery, phase);
        keep_house(delivery, phase);
        watch_outbox(delivery, phase);
        if (phase != PHASE_RUNNING)
            report_drained(delivery);
        if (phase == PHASE_CLOSING && (delivery->drained || *writer->failure.message))
            return NULL;
        int64_t early_us = next_commit_us - monotonic_us();
        if (early_us > 0)
            usleep((useconds_t)early_us);
    }
}
