#include <stdlib.h>

#include "collector/workers/internal.h"
#include "support/memory.h"

enum { TICK_MS = 100, ROOM_POLL_MS = 2 };

static void on_step(uv_idle_t *stepper);

void feed_schedule(struct feed *feed)
{
    if (!feed->pending)
        list_append(&feed->worker->pending, &feed->pending_link);
    feed->pending = true;
    uv_idle_start(&feed->worker->stepper, on_step);
}

struct feed *feed_open(struct worker *worker, const struct session_origin *origin,
                       struct feed_source source)
{
    struct feed *feed = must_calloc(1, sizeof *feed);
    struct moment now = clock_now();

    *feed = (struct feed){.worker = worker, .source = source, .advanced_us = now.monotonic_us};
    feed->session = session_open(worker->options, origin, delivery_output(worker->delivery), now);
    list_append(&worker->feeds, &feed->link);
    worker->load++;
    return feed;
}

struct session *feed_session(const struct feed *feed)
{
    return feed->session;
}

bool feed_wants_input(const struct feed *feed)
{
    return !session_blocked(feed->session) && delivery_has_room(feed->worker->delivery);
}

/* Time in which the collector would not have read is not held against the router. */
static void advance(struct feed *feed)
{
    struct moment now = clock_now();
    bool read = !feed->paused && feed_wants_input(feed);

    if (read)
        feed->read_us += now.monotonic_us - feed->advanced_us;
    feed->advanced_us = now.monotonic_us;
    session_advance(feed->session, now, read);
}

int64_t feed_begin_turn(struct feed *feed)
{
    advance(feed);
    return feed->advanced_us;
}

static void flush(struct feed *feed)
{
    session_flush(feed->session);
    if (session_has_work(feed->session))
        feed_schedule(feed);
}

bool feed_end_turn(struct feed *feed)
{
    flush(feed);
    feed->paused = !feed_wants_input(feed);
    if (feed->paused)
        feed_schedule(feed);
    return !feed->paused;
}

void feed_close(struct feed *feed, const char *reason)
{
    advance(feed);
    session_close(feed->session, reason);
    feed->closed = true;
    feed->paused = false;
    feed->worker->load--;
    feed_schedule(feed);
}

static void feed_free(struct feed *feed)
{
    list_remove(&feed->worker->feeds, &feed->link);
    session_free(feed->session);
    free(feed);
}

/* Takes a feed that is off the pending list one step on, and puts it back if it needs more. False
 * if it could only wait for room. */
static bool attend(struct feed *feed)
{
    struct session *session = feed->session;
    bool steps = session_has_work(session) &&
                 (!session_blocked(session) || delivery_has_room(feed->worker->delivery));

    if (steps)
        session_step(session);
    flush(feed);
    if (feed->paused && feed_wants_input(feed)) {
        advance(feed);
        feed->paused = false;
        feed->source.resume(feed->source.context);
    }
    if (feed->paused)
        feed_schedule(feed);
    if (feed->pending)
        return steps;
    if (feed->closed && !feed->visits)
        feed_free(feed);
    return true;
}

static void on_room_timer(uv_timer_t *timer)
{
    struct worker *worker = timer->data;

    uv_idle_start(&worker->stepper, on_step);
}

/* Goes round the pending feeds once, or for one turn if that is shorter. */
static void on_step(uv_idle_t *stepper)
{
    struct worker *worker = stepper->data;
    int64_t end_us = clock_now().monotonic_us + TURN_US;
    bool moved = false;

    for (size_t left = worker->pending.count; left; left--) {
        struct feed *feed = LINK_OWNER(worker->pending.first, struct feed, pending_link);
        list_remove(&worker->pending, &feed->pending_link);
        feed->pending = false;
        moved |= attend(feed);
        if (moved && clock_now().monotonic_us >= end_us)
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

    LIST_EACH (struct feed, feed, &worker->feeds, link) {
        if (feed->closed)
            continue;
        advance(feed);
        flush(feed);
        if (feed->source.tick)
            feed->source.tick(feed->source.context, feed->read_us);
        feed->read_us = 0;
    }
}

void feeds_start(struct worker *worker)
{
    uv_timer_init(&worker->loop, &worker->ticker);
    uv_timer_init(&worker->loop, &worker->room_timer);
    uv_idle_init(&worker->loop, &worker->stepper);
    worker->ticker.data = worker->room_timer.data = worker->stepper.data = worker;
    uv_timer_start(&worker->ticker, on_tick, TICK_MS, TICK_MS);
}

void feeds_stop(struct worker *worker)
{
    LIST_EACH (struct feed, feed, &worker->feeds, link)
        feed_free(feed);
    uv_close((uv_handle_t *)&worker->ticker, NULL);
    uv_close((uv_handle_t *)&worker->room_timer, NULL);
    uv_close((uv_handle_t *)&worker->stepper, NULL);
}

struct session *worker_open_session(struct worker *worker, const struct session_origin *origin)
{
    return feed_open(worker, origin, (struct feed_source){0})->session;
}

void worker_close_session(struct worker *worker, struct session *session, const char *reason)
{
    LIST_EACH (struct feed, feed, &worker->feeds, link)
        if (feed->session == session)
            feed_close(feed, reason);
}
