#include "sinks/delivery/delivery.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "sinks/delivery/internal.h"
#include "support/memory.h"

enum { QUEUE_BYTES = 4 << 20, MEMORY_OUTBOX_BYTES = 8 << 20, DEFAULT_OUTBOX_BYTES = 1 << 30 };

static const char *const when_full_names[] = {"stop", "shed", NULL};

const struct setting outbox_settings[] = {
    {.key = "max_size",
     .flag = "outbox-max-size",
     .type = SETTING_BYTES,
     .offset = offsetof(struct outbox_options, max_bytes),
     .preset = "1G",
     .help = "The most disk space to use for events that wait for a sink.",
     .minimum = 1 << 20},
    {.key = "when_full",
     .flag = "outbox-when-full",
     .type = SETTING_CHOICE,
     .offset = offsetof(struct outbox_options, when_full),
     .preset = "stop",
     .help = "What to do when the outbox is full: stop reading from routers, or shed (drop) "
             "announcements and withdrawals.",
     .choices = when_full_names},
    {.key = "backlog_after",
     .flag = "backlog-after",
     .type = SETTING_DURATION,
     .offset = offsetof(struct outbox_options, backlog_after_us),
     .preset = "5m",
     .help = "Raise sink_backlog when a sink is this far behind. 0 means never."},
    {.key = "keep_delivered",
     .type = SETTING_DURATION,
     .offset = offsetof(struct outbox_options, keep_delivered_us),
     .preset = "5m",
     .help = "How long to keep events that a database has stored, so that they can be sent again "
             "after a failover. 0 keeps none."},
    {.key = "keep_removed",
     .type = SETTING_DURATION,
     .offset = offsetof(struct outbox_options, keep_removed_us),
     .preset = "1h",
     .help = "How long to keep the backlog of a sink that is no longer configured."},
    {0},
};

static void destroy_sinks(struct delivery *delivery)
{
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        runner->driver->destroy(runner->sink);
}

static void note_wants(struct wants *wants, const struct event_filter *filter)
{
    unsigned views = filter->types >> EVENT_ROUTE & 1 && !filter->only_purges ? filter->views : 0;

    wants->types |= filter->types;
    wants->changes |= views;
    wants->first_dumps |= filter->skips_first_dumps ? 0 : views;
    wants->repeats |= filter->repeats ? views : 0;
}

static bool add_sink(struct delivery *delivery, const struct sink_driver *driver,
                     const void *sink_options, const struct event_filter *configured,
                     struct error *error)
{
    const struct delivery_options *options = delivery->options;
    struct runner *runner = &delivery->runners[delivery->runner_count];
    struct event_filter filter = *configured;

    if (driver->adjust_filter)
        driver->adjust_filter(sink_options, &filter);
    runner->context =
        (struct sink_context){.data_dir = options->data_dir,
                              .outbox_id = delivery->outbox ? outbox_id(delivery->outbox) : "",
                              .collector = delivery->notices.collector,
                              .replaying = options->replaying,
                              .abandon = &delivery->abandon,
                              .set_aside = runner_set_aside,
                              .anomaly = runner_anomaly,
                              .note_gone = runner_note_gone,
                              .note_progress = runner_note_progress};
    runner->sink = driver->create(sink_options, &runner->context, error);
    if (!runner->sink)
        return false;
    runner->delivery = delivery;
    runner->driver = driver;
    runner->kinds = kinds_of_filter(&filter);
    runner->status.name = driver->name;
    runner->status.progress_us = monotonic_us();
    delivery->runner_count++;
    note_wants(&delivery->wants, &filter);
    return true;
}

struct sink_row {
    bool wanted, remote;
    const struct sink_driver *driver;
    const void *options;
    const struct event_filter *filter;
};

/* No driver after the last. */
static struct sink_row sink_row(const struct delivery_options *all, size_t index)
{
    enum { LOCAL, REMOTE };
    bool sqlite = all->sqlite.enabled && all->data_dir && !all->postgres.uri;
    const struct sink_row rows[MAX_SINKS] = {
        {all->jsonl.path, LOCAL, &jsonl_driver, &all->jsonl, &all->jsonl.filter},
        {all->kafka.brokers, REMOTE, &kafka_driver, &all->kafka, &all->kafka.filter},
        {all->postgres.uri, REMOTE, &postgres_driver, &all->postgres, &all->postgres.filter},
        {sqlite, LOCAL, &sqlite_driver, &all->sqlite, &all->sqlite.filter},
        {all->webhook.url, REMOTE, webhook_driver_for(&all->webhook), &all->webhook,
         &all->webhook.filter},
    };

    return rows[index];
}

bool delivery_has_remote_sink(const struct delivery_options *options)
{
    struct sink_row row;

    for (size_t i = 0; (row = sink_row(options, i)).driver; i++)
        if (row.wanted && row.remote)
            return true;
    return false;
}

static bool add_built_in(struct delivery *delivery, struct error *error)
{
    const struct built_in_sink *sink = delivery->options->built_in;

    if (!add_sink(delivery, sink->driver, sink->options, &sink->filter, error))
        return false;
    delivery->built_in = &delivery->runners[--delivery->runner_count];
    return true;
}

static bool create_sinks(struct delivery *delivery, struct error *error)
{
    struct sink_row row;

    for (size_t i = 0; (row = sink_row(delivery->options, i)).driver; i++)
        if (row.wanted && !add_sink(delivery, row.driver, row.options, row.filter, error))
            return false;
    return !delivery->options->built_in || add_built_in(delivery, error);
}

/* The outbox cannot be opened on a disk that a sink has filled. */
static void let_sinks_make_room(const struct delivery_options *options)
{
    struct sink_row row;

    if (options->built_in)
        options->built_in->driver->make_room(options->built_in->options, options->data_dir);
    for (size_t i = 0; (row = sink_row(options, i)).driver; i++)
        if (row.wanted && row.driver->make_room)
            row.driver->make_room(row.options, options->data_dir);
}

static struct delivery *new_delivery(const struct delivery_options *options)
{
    struct delivery *delivery = must_calloc(1, sizeof *delivery);
    uint64_t on_disk = options->outbox.max_bytes ? options->outbox.max_bytes : DEFAULT_OUTBOX_BYTES;

    delivery->options = options;
    delivery->max_bytes = options->data_dir ? on_disk : MEMORY_OUTBOX_BYTES;
    delivery->usual_queue_limit = MIN(on_disk / 32, QUEUE_BYTES);
    pthread_mutex_init(&delivery->lock, NULL);
    pthread_cond_init(&delivery->wake_writer, NULL);
    pthread_cond_init(&delivery->wake_runners, NULL);
    pthread_cond_init(&delivery->progress, NULL);
    notices_init(&delivery->notices, options, delivery_output(delivery));
    return delivery;
}

static void free_delivery(struct delivery *delivery)
{
    destroy_sinks(delivery);
    notices_free(&delivery->notices);
    holds_free(&delivery->holds);
    if (delivery->outbox)
        outbox_close(delivery->outbox);
    shedder_close_gaps(&delivery->writer.shedder, NEVER, &delivery->queue);
    buffer_free(&delivery->writer.frames);
    buffer_free(&delivery->queue);
    free(delivery);
}

bool delivery_check(const struct delivery_options *options, struct error *error)
{
    struct delivery *delivery = new_delivery(options);
    bool valid = create_sinks(delivery, error);

    free_delivery(delivery);
    return valid;
}

struct delivery *delivery_start(const struct delivery_options *options, struct error *error)
{
    struct delivery *delivery = new_delivery(options);
    struct outbox_recovery recovery;

    if (options->data_dir && !options->replaying)
        let_sinks_make_room(options);
    delivery->outbox = outbox_open(options->data_dir, delivery->max_bytes, &recovery, error);
    if (!delivery->outbox || !create_sinks(delivery, error) ||
        !delivery_resume(delivery, &recovery, error)) {
        free_delivery(delivery);
        return NULL;
    }
    delivery->keeps_removed = delivery->writer.removed_count;
    housekeeping_check_space(delivery);
    delivery->writer.thread = thread_start("outbox", writer_run, delivery);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        runner->thread = thread_start(runner->driver->name, runner_run, runner);
    return delivery;
}

bool delivery_await_built_in(struct delivery *delivery)
{
    const struct runner *runner = delivery->built_in;

    pthread_mutex_lock(&delivery->lock);
    while (runner->delivered < delivery->head.position && !runner->status.failures)
        pthread_cond_wait(&delivery->progress, &delivery->lock);
    bool caught_up = !runner->status.failures;
    pthread_mutex_unlock(&delivery->lock);
    return caught_up;
}

static const struct runner *runner_named(const struct delivery *delivery, const char *name)
{
    const struct runner *runner = delivery->runners;

    while (runner->driver && strcmp(runner->driver->name, name) != 0)
        runner++;
    return runner->driver ? runner : NULL;
}

bool delivery_await_sink(struct delivery *delivery, const char *name, struct sink_wait *wait,
                         int64_t until_us)
{
    const struct runner *runner = runner_named(delivery, name);
    bool done = !runner;

    pthread_mutex_lock(&delivery->lock);
    if (!wait->batches)
        wait->batches = delivery->batches_taken;
    while (!done && monotonic_us() < until_us) {
        if (!wait->position && delivery->batches_stored >= wait->batches)
            wait->position = delivery->head.position;
        done = runner->tried && delivery->batches_stored >= wait->batches &&
               (runner->delivered >= wait->position || !runner->backlog.bytes);
        if (!done)
            condition_wait_until(&delivery->progress, &delivery->lock, until_us);
    }
    pthread_mutex_unlock(&delivery->lock);
    return done;
}

void delivery_update_room(struct delivery *delivery)
{
    delivery->has_room = !delivery->blocked && delivery->queue.length < delivery->queue_limit;
}

static void take(void *context, const uint8_t *batch, size_t length)
{
    struct delivery *delivery = context;

    pthread_mutex_lock(&delivery->lock);
    if (!delivery->queue.length)
        pthread_cond_signal(&delivery->wake_writer);
    frame_put(&delivery->queue, batch, length);
    delivery->batches_taken++;
    delivery->drained = false;
    delivery_update_room(delivery);
    pthread_mutex_unlock(&delivery->lock);
}

struct batch_output delivery_output(struct delivery *delivery)
{
    const struct wants *wants = &delivery->wants;
    struct batch_output output = {take, delivery, .private_types = wants->types};

    /* A removed sink may come back for its backlog. */
    if (delivery->keeps_removed) {
        output.private_types |= 1U << EVENT_TABLE_NOTE | 1U << EVENT_PRIOR_ROUTES;
        return output;
    }
    output.unwanted_changes = ~wants->changes;
    output.unwanted_first_dumps = ~wants->first_dumps;
    output.unwanted_repeats = ~wants->repeats;
    return output;
}

bool delivery_has_room(struct delivery *delivery)
{
    return delivery->has_room;
}

bool delivery_is_pressed(struct delivery *delivery)
{
    return monotonic_us() < delivery->pressed_until_us;
}

void delivery_fail(struct delivery *delivery, const struct error *error)
{
    pthread_mutex_lock(&delivery->lock);
    if (!delivery->failed)
        delivery->failure = *error;
    delivery->failed = true;
    pthread_mutex_unlock(&delivery->lock);
}

bool delivery_failed(struct delivery *delivery, struct error *error)
{
    if (!delivery->failed)
        return false;
    *error = delivery->failure; /* written once, before the flag */
    return true;
}

void delivery_reopen(struct delivery *delivery)
{
    pthread_mutex_lock(&delivery->lock);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        runner->reopen = true;
    pthread_cond_broadcast(&delivery->wake_runners);
    pthread_mutex_unlock(&delivery->lock);
}

/* With the lock. */
static void enter_phase(struct delivery *delivery, enum phase phase)
{
    delivery->phase = phase;
    pthread_cond_signal(&delivery->wake_writer);
    pthread_cond_broadcast(&delivery->wake_runners);
}

/* With the lock. A sink that is down is waited for only if something is waiting for it. */
static bool has_work(const struct runner *runner)
{
    if (runner->given_up)
        return false;
    return !runner->tried || runner->backlog.bytes ||
           (runner->status.connected && runner->delivered < runner->delivery->head.position);
}

/* With the lock. Patience is counted from `since_us` at the earliest. */
static bool worth_waiting(const struct delivery *delivery, int64_t since_us, int64_t patience_us)
{
    int64_t now_us = monotonic_us();
    bool early = now_us - since_us < patience_us;

    if (!delivery->drained && early && !delivery->failed)
        return true;
    for (const struct runner *runner = delivery->runners; runner->driver; runner++)
        if (has_work(runner) && (early || now_us - runner->status.progress_us < patience_us))
            return true;
    return false;
}

static void let_sinks_catch_up(struct delivery *delivery, int64_t patience_us, int64_t deadline_us)
{
    int64_t since_us = monotonic_us();

    pthread_mutex_lock(&delivery->lock);
    enter_phase(delivery, PHASE_DRAINING);
    while (monotonic_us() - since_us < deadline_us &&
           worth_waiting(delivery, since_us, patience_us))
        condition_wait_until(&delivery->progress, &delivery->lock,
                             monotonic_us() + 20 * MILLISECOND);
    delivery->abandon = true;
    pthread_cond_broadcast(&delivery->wake_runners);
    pthread_mutex_unlock(&delivery->lock);
}

/* Once the threads have ended. */
static bool check_all_delivered(struct delivery *delivery, struct error *error)
{
    if (!delivery->drained)
        return error_set(
            error, "%zu bytes of events are lost, because they could not be stored: %s",
            delivery->queue.length + delivery->writer.frames.length - delivery->writer.stored,
            delivery->writer.failure.message);
    if (delivery_failed(delivery, error))
        return false;
    for (const struct runner *runner = delivery->runners; runner->driver; runner++) {
        const char *why = runner->status.last_error.message;
        uint64_t left = runner->backlog.events;
        if (left && runner != delivery->built_in)
            return error_set(error, "%s: %" PRIu64 " events %s: %s", runner->driver->name, left,
                             delivery->options->data_dir ? "wait in the outbox for the next start"
                                                         : "were not delivered",
                             *why ? why : "the sink did not take them in time");
    }
    return true;
}

enum delivery_end delivery_stop(struct delivery *delivery, int64_t patience_us, int64_t deadline_us,
                                struct error *error)
{
    let_sinks_catch_up(delivery, patience_us, deadline_us);
    for (struct runner *runner = delivery->runners; runner->driver; runner++)
        pthread_join(runner->thread, NULL);
    pthread_mutex_lock(&delivery->lock);
    enter_phase(delivery, PHASE_CLOSING);
    pthread_mutex_unlock(&delivery->lock);
    pthread_join(delivery->writer.thread, NULL);
    bool kept = delivery->drained && !delivery->failed && delivery->options->data_dir;
    bool delivered = check_all_delivered(delivery, error);
    free_delivery(delivery);
    return delivered ? ALL_DELIVERED : kept ? SOME_WAITING : DELIVERY_FAILED;
}

static struct sink_status sink_status(const struct runner *runner, int64_t now_us)
{
    struct sink_status status = runner->status;

    if (!runner->backlog.bytes)
        return status;
    status.backlog_events = runner->backlog.events;
    status.backlog_bytes = runner->backlog.bytes;
    if (runner->oldest_stored_us && now_us > runner->oldest_stored_us)
        status.backlog_age_us = now_us - runner->oldest_stored_us;
    return status;
}

void delivery_status(struct delivery *delivery, struct delivery_status *status)
{
    int64_t now_us = clock_now().wall_us;

    pthread_mutex_lock(&delivery->lock);
    *status = (struct delivery_status){.outbox_bytes = delivery->used_bytes,
                                       .outbox_max_bytes = delivery->max_bytes,
                                       .accepted_events =
                                           delivery->head.events - delivery->first_head.events,
                                       .shed_events = delivery->shed_events,
                                       .full = delivery->full,
                                       .sink_count = delivery->runner_count};
    for (size_t i = 0; i < delivery->runner_count; i++)
        status->sinks[i] = sink_status(&delivery->runners[i], now_us);
    pthread_mutex_unlock(&delivery->lock);
}

void delivery_list_alerts(struct delivery *delivery, struct buffer *lines)
{
    notices_list_alerts(&delivery->notices, lines);
}
