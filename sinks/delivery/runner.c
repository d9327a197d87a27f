/* The thread of one sink: connects, feeds it from the outbox, and starts over when it fails. */
#include <sys/param.h>

#include "sinks/delivery/internal.h"
#include "support/log.h"
#include "support/thread.h"

#define FIRST_BACKOFF (50 * MILLISECOND)
#define LONGEST_BACKOFF (5 * SECOND)
#define IDLE_POLL_INTERVAL (90 * MILLISECOND)
#define BUSY_POLL_INTERVAL (5 * MILLISECOND)
#define PRESSURE_LAPSE (10 * MILLISECOND)
/* Enough to keep a sink busy while a worker wakes and the outbox commits. */
#define WANTED_BACKLOG (8 * MILLISECOND)

enum { DEFAULT_WRITE_BYTES = 512 << 10 };

struct flight {
    uint64_t position;
    struct amount taken;
};

void runner_set_aside(const struct sink_context *context, struct cursor event, const char *why)
{
    struct runner *runner = (struct runner *)context;
    struct delivery *delivery = runner->delivery;

    notices_set_aside(&delivery->notices, runner->driver->name, event, why);
    pthread_mutex_lock(&delivery->lock);
    runner->status.set_aside++;
    runner->status.progress_us = monotonic_us();
    pthread_mutex_unlock(&delivery->lock);
}

void runner_anomaly(const struct sink_context *context, const char *code, const char *message)
{
    notices_anomaly(&((struct runner *)context)->delivery->notices, code, "%s", message);
}

void runner_note_gone(const struct sink_context *context, const char *why)
{
    const struct runner *runner = (const struct runner *)context;
    struct delivery *delivery = runner->delivery;
    size_t slot = SLOT_GONE + (size_t)(runner - delivery->runners);
    struct alert_cause cause = {.name = "sink_gone",
                                .severity = "critical",
                                .reason = "refused",
                                .sink = runner->driver->name};

    if (!why) {
        notices_resolve(&delivery->notices, slot, "accepted");
        return;
    }
    pthread_mutex_lock(&delivery->lock);
    bool running = delivery->phase == PHASE_RUNNING; /* a stop has resolved it for good */
    pthread_mutex_unlock(&delivery->lock);
    error_set(&cause.summary,
              "the destination of the %s sink is gone for good (%s), so its events are set aside",
              cause.sink, why);
    if (running && !context->replaying)
        notices_fire(&delivery->notices, slot, &cause);
}

static struct amount count_taken(struct runner *runner, const struct stored_batch *batch)
{
    struct census census = {0};

    if (!census_add(&census, cursor_of(batch->data, batch->length)))
        notices_anomaly(
            &runner->delivery->notices, "outbox_damaged",
            "A batch in the outbox cannot be read to its end. The %s sink skips the rest.",
            runner->driver->name);
    return census_total(&census, runner->kinds);
}

/* Forgets the flights up to `position`, and returns what they held. */
static struct amount land_flights(struct runner *runner, uint64_t position)
{
    const struct flight *flights = (const struct flight *)runner->flights.data;
    size_t count = runner->flights.length / sizeof *flights;
    size_t landed = 0;
    struct amount taken = {0};

    for (; landed < count && flights[landed].position <= position; landed++)
        amount_add(&taken, flights[landed].taken);
    if (landed)
        buffer_consume(&runner->flights, landed * sizeof *flights);
    return taken;
}

/* A sink counts as healthy again once it has delivered something, or has nothing to deliver. */
static void note_delivered(struct runner *runner, uint64_t position)
{
    struct delivery *delivery = runner->delivery;
    struct amount landed = land_flights(runner, position);

    pthread_mutex_lock(&delivery->lock);
    bool moved = position > runner->delivered;
    bool recovered =
        *runner->status.last_error.message && (moved || position >= delivery->head.position);
    if (recovered)
        runner->status.last_error.message[0] = '\0';
    if (moved)
        runner->status.progress_us = monotonic_us();
    runner->delivered = position;
    runner->status.delivered_events += landed.events;
    /* A damaged batch was counted into the backlog, and never lands. */
    amount_subtract(&runner->backlog,
                    position < delivery->head.position ? landed : runner->backlog);
    runner->status.connected = runner->tried = true;
    pthread_cond_broadcast(&delivery->progress);
    pthread_mutex_unlock(&delivery->lock);
    if (recovered)
        log_info("%s: delivering again", runner->driver->name);
}

void runner_note_progress(const struct sink_context *context, uint64_t delivered)
{
    struct runner *runner = (struct runner *)context;

    if (delivered > runner->delivered)
        note_delivered(runner, delivered);
    pthread_mutex_lock(&runner->delivery->lock);
    runner->status.progress_us = monotonic_us();
    pthread_mutex_unlock(&runner->delivery->lock);
}

static void note_failure(struct runner *runner, const struct error *error, bool fatal)
{
    struct delivery *delivery = runner->delivery;
    struct error named;

    error_set(&named, "%s: %s", runner->driver->name, error->message);
    if (fatal)
        delivery_fail(delivery, &named);
    pthread_mutex_lock(&delivery->lock);
    bool news = strcmp(runner->status.last_error.message, error->message) != 0;
    runner->status.last_error = *error;
    runner->status.connected = false;
    runner->status.failures++;
    runner->tried = true;
    runner->given_up = fatal;
    pthread_cond_broadcast(&delivery->progress);
    pthread_mutex_unlock(&delivery->lock);
    if (news && !fatal)
        log_warning("%s (will try again)", named.message);
}

/* Leaves only the sound batches in the reading, and notes each as in flight. */
static void board_batches(struct runner *runner)
{
    struct outbox_reading *reading = &runner->reading;
    size_t sound = 0;

    for (size_t i = 0; i < reading->count; i++) {
        struct stored_batch batch = reading->batches[i];
        runner->sent = batch.position;
        if (!batch.length)
            continue;
        struct flight flight = {batch.position, count_taken(runner, &batch)};
        buffer_put(&runner->flights, &flight, sizeof flight);
        reading->batches[sound++] = batch;
    }
    reading->count = sound;
    if (reading->damaged && runner->driver->note_skipped)
        runner->driver->note_skipped(runner->sink);
    if (reading->damaged)
        notices_anomaly(&runner->delivery->notices, "outbox_damaged",
                        "%zu batches in the outbox fail their checksum. The %s sink skips them.",
                        reading->damaged, runner->driver->name);
}

/* The pressure lapses unless the sink renews it with its next write, and so does not outlast a
 * sink that slows down. A long backlog is past helping. */
static void set_pace(const struct runner *runner, uint64_t head, int64_t batch_us)
{
    enum { FEW_BATCHES = 3, MANY_BATCHES = 256 };
    uint64_t behind = head > runner->sent ? head - runner->sent : 0;
    bool presses = behind > FEW_BATCHES && behind < MANY_BATCHES &&
                   (int64_t)behind * batch_us > WANTED_BACKLOG;

    runner->delivery->pressed_until_us = presses ? monotonic_us() + PRESSURE_LAPSE : 0;
}

static bool send_next(struct runner *runner, uint64_t last, bool *fatal, struct error *error)
{
    struct delivery *delivery = runner->delivery;
    struct outbox_reading *reading = &runner->reading;
    size_t bytes = runner->driver->write_bytes ? runner->driver->write_bytes : DEFAULT_WRITE_BYTES;

    if (!outbox_read(delivery->outbox, runner->sent, last, bytes, reading, error)) {
        *fatal = outbox_damaged(delivery->outbox, error);
        return false;
    }
    if (!reading->count)
        runner->sent = last;
    board_batches(runner);
    if (!reading->count)
        return true;
    int64_t began_us = monotonic_us();
    if (!runner->driver->write(runner->sink, reading->batches, reading->count, error))
        return false;
    int64_t batch_us = (monotonic_us() - began_us) / (int64_t)reading->count;
    pthread_mutex_lock(&delivery->lock);
    if (!*runner->status.last_error.message)
        runner->status.progress_us = monotonic_us();
    if (runner->driver->sets_pace)
        set_pace(runner, delivery->head.position, batch_us);
    pthread_mutex_unlock(&delivery->lock);
    return true;
}

/* With nothing in flight, the cursor also passes positions that hold no batch for the sink. */
static bool confirm(struct runner *runner, struct error *error)
{
    uint64_t delivered = runner->delivered;

    if (!runner->driver->poll(runner->sink, &delivered, error))
        return false;
    if (!runner->flights.length)
        delivered = runner->sent;
    note_delivered(runner, delivered > runner->delivered ? delivered : runner->delivered);
    return true;
}

/* Returns the position of the outbox's head. It passes over batches with nothing for the sink. */
static uint64_t wait_for_batches(struct runner *runner)
{
    struct delivery *delivery = runner->delivery;
    int64_t interval_us = runner->flights.length ? BUSY_POLL_INTERVAL : IDLE_POLL_INTERVAL;

    pthread_mutex_lock(&delivery->lock);
    if (delivery->head.position <= runner->sent && !delivery->abandon && !runner->reopen)
        condition_wait_until(&delivery->wake_runners, &delivery->lock,
                             monotonic_us() + interval_us);
    uint64_t head = delivery->head.position;
    if (!(kinds_after(&delivery->bounds, runner->sent) & runner->kinds))
        runner->sent = MAX(runner->sent, head);
    pthread_mutex_unlock(&delivery->lock);
    return head;
}

static void pass_on_reopen(struct runner *runner)
{
    if (atomic_exchange(&runner->reopen, false) && runner->driver->reopen)
        runner->driver->reopen(runner->sink);
}

/* Flights up to the position that connect() has found did land. The others are dropped. */
static void go_on_from(struct runner *runner, uint64_t found)
{
    uint64_t landed = land_flights(runner, found).events;

    pthread_mutex_lock(&runner->delivery->lock);
    runner->status.delivered_events += landed;
    pthread_mutex_unlock(&runner->delivery->lock);
    runner->flights.length = 0;
    runner->sent = runner_settle_cursor(runner, found);
    note_delivered(runner, runner->sent);
}

static void plan_closing(struct runner *runner)
{
    runner->closing_due = runner->driver->close_stale && !runner->context.replaying &&
                          unfinished_list(runner->delivery->outbox, &runner->open);
}

static bool close_stale_if_due(struct runner *runner, struct error *error)
{
    struct open_lists *open = &runner->open;

    if (!runner->closing_due || runner->delivered < open->position)
        return true;
    struct open_items items = {buffer_text(&open->windows), buffer_text(&open->alerts),
                               buffer_text(&open->connections)};
    runner->closing_due = false;
    return runner->driver->close_stale(runner->sink, &items, error);
}

/* Returns on a failure, or when the delivery stops. */
static void run_connection(struct runner *runner, bool *fatal, struct error *error)
{
    uint64_t position = runner->delivered;

    pass_on_reopen(runner);
    if (!runner->driver->connect(runner->sink, &position, fatal, error))
        return;
    go_on_from(runner, position);
    plan_closing(runner);
    while (!runner->delivery->abandon && close_stale_if_due(runner, error)) {
        uint64_t head = wait_for_batches(runner);
        uint64_t last = runner->closing_due ? MIN(head, runner->open.position) : head;
        pass_on_reopen(runner);
        if (last > runner->sent && !send_next(runner, last, fatal, error))
            return;
        if (!confirm(runner, error))
            return;
    }
}

/* A stop cuts the wait short, for one more prompt attempt. */
static void back_off(struct runner *runner, int64_t duration_us)
{
    struct delivery *delivery = runner->delivery;
    int64_t deadline_us = monotonic_us() + duration_us;

    pthread_mutex_lock(&delivery->lock);
    enum phase phase = delivery->phase;
    while (monotonic_us() < deadline_us && delivery->phase == phase && !delivery->abandon &&
           !runner->reopen)
        condition_wait_until(&delivery->wake_runners, &delivery->lock, deadline_us);
    pthread_mutex_unlock(&delivery->lock);
}

void *runner_run(void *argument)
{
    struct runner *runner = argument;
    int64_t backoff_us = FIRST_BACKOFF;
    bool fatal = false;

    /* Nobody waits for the built-in sink, so on a busy machine the other threads go first. */
    if (runner == runner->delivery->built_in)
        thread_give_way();
    while (!fatal && !runner->delivery->abandon) {
        struct error error = {0};
        uint64_t before = runner->delivered;

        run_connection(runner, &fatal, &error);
        if (runner->delivery->abandon)
            break;
        fatal |= runner->driver->is_hopeless && runner->driver->is_hopeless(runner->sink);
        note_failure(runner, &error, fatal);
        if (runner->delivered > before)
            backoff_us = FIRST_BACKOFF;
        if (!fatal)
            back_off(runner, backoff_us);
        backoff_us = 2 * backoff_us < LONGEST_BACKOFF ? 2 * backoff_us : LONGEST_BACKOFF;
    }
    outbox_reading_free(&runner->reading);
    buffer_free(&runner->flights);
    open_lists_free(&runner->open);
    return NULL;
}
