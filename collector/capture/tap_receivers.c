#include "collector/capture/tap_receivers.h"

#include <stdlib.h>

#include "collector/capture/counters.h"
#include "collector/capture/own_socket.h"
#include "collector/workers/intake.h"
#include "support/log.h"
#include "support/memory.h"

struct tapped {
    struct tap_receivers *receivers;
    struct intake *intake;
    struct receiver *receiver;
};

struct deferred {
    struct link link;
    struct tapped *tapped;
    struct feed_input input;
    uint8_t bytes[];
};

static void tell_time(struct tapped *tapped, bool counts)
{
    receiver_advance(tapped->receiver, tapped->receivers->captured, counts);
}

static void on_tick(void *context, int64_t read_us)
{
    struct tapped *tapped = context;

    (void)read_us;
    tell_time(tapped, true);
    receiver_flush(tapped->receiver);
}

static void *open_feed(void *context, const struct connection_origin *origin,
                       const struct tcp_end *far_end)
{
    if (!origin->bgp_peer.length && own_socket_receives(far_end)) {
        capture_count(COUNT_OWN, 1);
        return NULL;
    }
    struct tapped *tapped = must_calloc(1, sizeof *tapped);
    struct connection_origin seen = *origin;
    seen.tapped = true;
    tapped->receivers = context;
    tapped->intake =
        intake_open(tapped->receivers->worker, &seen,
                    (struct intake_source){.tick = on_tick, .context = tapped, .keeps_time = true});
    tapped->receiver = intake_receiver(tapped->intake);
    tell_time(tapped, false);
    return tapped;
}

void tap_receivers_flush(struct tap_receivers *receivers)
{
    if (receivers->unflushed)
        receiver_flush(receivers->unflushed);
    receivers->unflushed = NULL;
}

/* Flushing at each change of receiver keeps the events in capture order. */
static bool is_ready(struct tapped *tapped)
{
    if (tapped->receivers->unflushed != tapped->receiver)
        tap_receivers_flush(tapped->receivers);
    tapped->receivers->unflushed = tapped->receiver;
    tell_time(tapped, true);
    return !receiver_blocked(tapped->receiver);
}

static void apply(struct tapped *tapped, const struct feed_input *input)
{
    const char *failure = receiver_failure(tapped->receiver);

    if (input->type == FEED_END) {
        tap_receivers_flush(tapped->receivers);
        intake_close(tapped->intake, failure ? failure : input->reason);
        free(tapped);
    } else if (!failure) {
        input_apply(tapped->receiver, input);
        failure = receiver_failure(tapped->receiver);
        if (failure)
            log_warning("tap: leaving out the rest of a connection: %s", failure);
    }
}

static void give_input(void *context, void *tapped, const struct feed_input *input)
{
    struct tap_receivers *receivers = context;
    struct cursor message = input->message;

    if (!receivers->backlog.count && is_ready(tapped)) {
        apply(tapped, input);
        return;
    }
    struct deferred *deferred = must_calloc(1, sizeof *deferred + message.length);
    *deferred = (struct deferred){.tapped = tapped, .input = *input};
    deferred->input.message = cursor_of(deferred->bytes, message.length);
    cursor_copy(&message, deferred->bytes, message.length);
    list_append(&receivers->backlog, &deferred->link);
}

struct feed_host tap_receivers_host(struct tap_receivers *receivers)
{
    return (struct feed_host){open_feed, give_input, receivers};
}

void tap_receivers_step(struct tap_receivers *receivers)
{
    struct deferred *deferred = LINK_OWNER(receivers->backlog.first, struct deferred, link);

    if (!is_ready(deferred->tapped)) {
        receiver_step(deferred->tapped->receiver);
        return;
    }
    list_remove(&receivers->backlog, &deferred->link);
    apply(deferred->tapped, &deferred->input);
    free(deferred);
}
