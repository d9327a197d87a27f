/* Gives a worker's receivers their time, their steps and their flushes, each in turn. */
#include <stdlib.h>
#include <sys/param.h>

#include "collector/workers/internal.h"
#include "support/memory.h"

#define LONGEST_REST (10 * MILLISECOND)
/* Of a longer gap between two ticks, the rest is time in which the process did not run. */
#define LONGEST_TICK (250 * MILLISECOND)

enum { TICK_MS = 100, ROOM_POLL_MS = 1 };

static void on_step(uv_idle_t *stepper);

/* Has the intake looked at when the loop next turns. */
static void intake_schedule(struct intake *intake)
{
    if (!intake->pending)
        list_append(&intake->worker->pending, &intake->pending_link);
    intake->pending = true;
    uv_idle_start(&intake->worker->stepper, on_step);
}

struct intake *intake_open(struct worker *worker, const struct connection_origin *origin,
                           struct intake_source source)
{
    struct intake *intake = must_calloc(1, sizeof *intake);
    struct moment now = clock_now();

    *intake = (struct intake){.worker = worker,
                              .source = source,
                              .advanced_us = now.monotonic_us,
                              .running_us = now.monotonic_us};
    intake->receiver = receiver_open(worker->routers, origin, now);
    list_append(&worker->intakes, &intake->link);
    worker->load++;
    return intake;
}

struct receiver *intake_receiver(const struct intake *intake)
{
    return intake->receiver;
}

bool intake_wants_input(const struct intake *intake)
{
    return !receiver_blocked(intake->receiver) && delivery_has_room(intake->worker->delivery);
}

/* Time in which the collector would not have read is not held against the router. */
static void advance(struct intake *intake)
{
    struct moment now = clock_now();
    bool read = !intake->paused && intake_wants_input(intake);
    int64_t elapsed_us = MIN(now.monotonic_us - intake->advanced_us, LONGEST_TICK);

    intake->read_us += read ? elapsed_us : 0;
    intake->advanced_us = now.monotonic_us;
    now.monotonic_us = intake->running_us += elapsed_us;
    if (!intake->source.keeps_time)
        receiver_advance(intake->receiver, now, read);
}

int64_t intake_begin_turn(struct intake *intake)
{
    advance(intake);
    return intake->advanced_us;
}

static void flush(struct intake *intake)
{
    receiver_flush(intake->receiver);
    if (receiver_has_work(intake->receiver))
        intake_schedule(intake);
}

static bool should_rest(const struct intake *intake)
{
    return delivery_is_pressed(intake->worker->delivery) &&
           monotonic_us() - intake->worked_us < LONGEST_REST;
}

bool intake_end_turn(struct intake *intake)
{
    int64_t now_us = monotonic_us();

    if (now_us - intake->advanced_us >= TURN_US)
        intake->worked_us = now_us;
    flush(intake);
    intake->paused = !intake_wants_input(intake) || should_rest(intake);
    if (intake->paused)
        intake_schedule(intake);
    return !intake->paused;
}

void intake_close(struct intake *intake, const char *reason)
{
    advance(intake);
    receiver_close(intake->receiver, reason);
    intake->closed = true;
    intake->paused = false;
    intake->worker->load--;
    intake_schedule(intake);
}

static void intake_free(struct intake *intake)
{
    list_remove(&intake->worker->intakes, &intake->link);
    receiver_free(intake->receiver);
    free(intake);
}

/* Takes an intake that is off the pending list one step on, and puts it back if it needs more.
 * False if it could only wait for room. */
static bool attend(struct intake *intake)
{
    struct receiver *receiver = intake->receiver;
    bool rests = should_rest(intake);
    bool steps =
        receiver_has_work(receiver) &&
        (!receiver_blocked(receiver) || (delivery_has_room(intake->worker->delivery) && !rests));

    if (steps) {
        receiver_step(receiver);
        intake->worked_us = monotonic_us();
    }
    flush(intake);
    if (intake->paused && !rests && intake_wants_input(intake)) {
        advance(intake);
        intake->paused = false;
        intake->source.resume(intake->source.context);
    }
    if (intake->paused)
        intake_schedule(intake);
    if (intake->pending)
        return steps;
    if (intake->closed)
        intake_free(intake);
    return true;
}

static void on_room_timer(uv_timer_t *timer)
{
    struct worker *worker = timer->data;

    uv_idle_start(&worker->stepper, on_step);
}

/* Goes round the pending intakes once, or for one turn if that is shorter. */
static void on_step(uv_idle_t *stepper)
{
    struct worker *worker = stepper->data;
    int64_t end_us = monotonic_us() + TURN_US;
    bool moved = routers_have_work(worker->routers) && delivery_has_room(worker->delivery);

    if (moved)
        routers_step(worker->routers);
    for (size_t left = worker->pending.count; left; left--) {
        struct intake *intake = LINK_OWNER(worker->pending.first, struct intake, pending_link);
        list_remove(&worker->pending, &intake->pending_link);
        intake->pending = false;
        moved |= attend(intake);
        if (moved && monotonic_us() >= end_us)
            break;
    }
    if (!moved || (!worker->pending.count && !routers_have_work(worker->routers)))
        uv_idle_stop(stepper);
    if (!moved && worker->pending.count)
        uv_timer_start(&worker->room_timer, on_room_timer, ROOM_POLL_MS, 0);
}

void intakes_notice_jobs(struct worker *worker)
{
    if (!uv_is_closing((uv_handle_t *)&worker->stepper) && routers_have_work(worker->routers))
        uv_idle_start(&worker->stepper, on_step);
}

static void on_tick(uv_timer_t *ticker)
{
    struct worker *worker = ticker->data;
    struct moment now = clock_now();

    routers_advance(worker->routers, MIN(now.monotonic_us - worker->ticked_us, LONGEST_TICK),
                    now.wall_us);
    worker->ticked_us = now.monotonic_us;
    worker->routers->deaf = !delivery_has_room(worker->delivery);
    if (worker->listening)
        routers_review_alerts(worker->routers);
    intakes_notice_jobs(worker);
    if (worker == worker->workers->each)
        limit_log_check(&worker->workers->limit_log);
    LIST_EACH (struct intake, intake, &worker->intakes, link) {
        if (intake->closed)
            continue;
        advance(intake);
        flush(intake);
        if (intake->source.tick)
            intake->source.tick(intake->source.context, intake->read_us);
        intake->read_us = 0;
    }
}

void intakes_start(struct worker *worker)
{
    uv_timer_init(&worker->loop, &worker->ticker);
    uv_timer_init(&worker->loop, &worker->room_timer);
    uv_idle_init(&worker->loop, &worker->stepper);
    worker->ticker.data = worker->room_timer.data = worker->stepper.data = worker;
    worker->ticked_us = monotonic_us();
    routers_advance(worker->routers, 0, clock_now().wall_us);
    uv_timer_start(&worker->ticker, on_tick, TICK_MS, TICK_MS);
}

void intakes_stop(struct worker *worker)
{
    LIST_EACH (struct intake, intake, &worker->intakes, link)
        intake_free(intake);
    routers_free(worker->routers);
    uv_close((uv_handle_t *)&worker->ticker, NULL);
    uv_close((uv_handle_t *)&worker->room_timer, NULL);
    uv_close((uv_handle_t *)&worker->stepper, NULL);
}
