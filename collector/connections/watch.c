#include "collector/connections/watch.h"

#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

struct watch {
    uv_poll_t poll;
    uv_timer_t timer;
    int events;
    void (*ready)(void *context);
    void (*expired)(void *context);
    void *context;
};

struct watch *watch_new(uv_loop_t *loop, int socket, void (*ready)(void *context), void *context)
{
    struct watch *watch = must_calloc(1, sizeof *watch);

    if (uv_poll_init(loop, &watch->poll, socket) != 0) {
        free(watch);
        return NULL;
    }
    uv_timer_init(loop, &watch->timer);
    watch->poll.data = watch->timer.data = watch;
    watch->ready = ready;
    watch->context = context;
    return watch;
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct watch *watch = poll->data;

    (void)events;
    /* libuv stops polling at an error, but what came before a reset is still there to read. */
    if (status < 0)
        watch_for(watch, watch->events);
    watch->ready(watch->context);
}

void watch_for(struct watch *watch, int events)
{
    watch->events = events;
    uv_poll_start(&watch->poll, events, on_poll);
}

static void on_timer(uv_timer_t *timer)
{
    struct watch *watch = timer->data;

    watch->expired(watch->context);
}

void watch_timer(struct watch *watch, int64_t delay_us, void (*expired)(void *context))
{
    watch->expired = expired;
    uv_timer_start(&watch->timer, on_timer, (uint64_t)(delay_us / MILLISECOND), 0);
}

static void on_timer_closed(uv_handle_t *timer)
{
    free(timer->data);
}

static void on_poll_closed(uv_handle_t *poll)
{
    struct watch *watch = poll->data;

    uv_close((uv_handle_t *)&watch->timer, on_timer_closed);
}

void watch_free(struct watch *watch)
{
    if (!watch)
        return;
    uv_timer_stop(&watch->timer);
    uv_close((uv_handle_t *)&watch->poll, on_poll_closed);
}
