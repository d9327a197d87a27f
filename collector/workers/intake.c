#include <stdlib.h>

#include "collector/workers/internal.h"
#include "support/memory.h"

#define LONGEST_REST (10 * MILLISECOND)

enum { TICK_MS = 100, ROOM_POLL_MS = 1 };

static void on_step(uv_idle_t *stepper);

void intake_schedule(struct intake *intake)
{
    if (!intake->pending)
        list_append(&intake->worker->pending, &intake->pending_link);
    intake->pending = true;
    uv_idle_start(&intake->worker->stepper, on_step);
}

struct intake *intake_open(struct worker *worker, const struct session_origin *origin,
                           struct intake_source source)
{
    struct intake *intake = must_calloc(1, sizeof *intake);
    struct moment now = clock_now();

    *intake = (struct intake){.worker = worker, .source = source, .advanced_us = now.monotonic_us};
    intake->session = session_open(worker->options, origin, delivery_output(worker->delivery), now);
    list_append(&worker->intakes, &intake->link);
    worker->load++;
    return intake;
}

struct session *intake_session(const struct intake *intake)
{
    return intake->session;
}

bool intake_wants_input(const struct intake *intake)
{
    return !session_blocked(intake->session) && delivery_has_room(intake->worker->delivery);
}

/* Time in which the collector would not have read is not held against the router. */
static void advance(struct intake *intake)
{
    struct moment now = clock_now();
    bool read = !intake->paused && intake_wants_input(intake);

    if (read)
        intake->read_us += now.monotonic_us - intake->advanced_us;
    intake->advanced_us = now.monotonic_us;
    if (!intake->source.keeps_time)
        session_advance(intake->session, now, read);
}

int64_t intake_begin_turn(struct intake *intake)
{
    advance(intake);
    return intake->advanced_us;
}

static void flush(struct intake *intake)
{
    session_flush(intake->session);
    if (session_has_work(intake->session))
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
    session_close(intake->session, reason);
    intake->closed = true;
    intake->paused = false;
    intake->worker->load--;
    intake_schedule(intake);
}

static void intake_free(struct intake *intake)
{
    list_remove(&intake->worker->intakes, &intake->link);
    session_free(intake->session);
    free(intake);
}

/* Takes an intake that is off the pending list one step on, and puts it back if it needs more.
 * False if it could only wait for room. */
static bool attend(struct intake *intake)
{
    struct session *session = intake->session;
    bool rests = should_rest(intake);
    bool steps =
        session_has_work(session) &&
        (!session_blocked(session) || (delivery_has_room(intake->worker->delivery) && !rests));

    if (steps) {
        session_step(session);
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
    if (intake->closed && !intake->visits)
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
    bool moved = false;

    for (size_t left = worker->pending.count; left; left--) {
        struct intake *intake = LINK_OWNER(worker->pending.first, struct intake, pending_link);
        list_remove(&worker->pending, &intake->pending_link);
        intake->pending = false;
        moved |= attend(intake);
        if (moved && monotonic_us() >= end_us)
            break;
    }
    if (!moved || !worker->pending.count)
        uv_idle_stop(stepper);
    if (!moved && worker->pending.count)
        uv_timer_start(&worker->room_timer, on_room_timer, ROOM_POLL_MS, 0);
}

static void on_tick(uv_timer_t *ticker)
{
    struct worker *worker = ticker->data;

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
    uv_timer_start(&worker->ticker, on_tick, TICK_MS, TICK_MS);
}

void intakes_stop(struct worker *worker)
{
    LIST_EACH (struct intake, intake, &worker->intakes, link)
        intake_free(intake);
    uv_close((uv_handle_t *)&worker->ticker, NULL);
    uv_close((uv_handle_t *)&worker->room_timer, NULL);
    uv_close((uv_handle_t *)&worker->stepper, NULL);
}
