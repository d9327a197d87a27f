#include "collector/capture/tap_sessions.h"

#include <stdlib.h>

#include "collector/capture/counters.h"
#include "collector/capture/own_socket.h"
#include "collector/workers/intake.h"
#include "support/log.h"
#include "support/memory.h"

struct tapped {
    struct tap_sessions *sessions;
    struct intake *intake;
    struct session *session;
};

struct deferred {
    struct link link;
    struct tapped *tapped;
    struct feed_input input;
    uint8_t bytes[];
};

static void tell_time(struct tapped *tapped, bool counts)
{
    session_advance(tapped->session, tapped->sessions->captured, counts);
}

static void on_tick(void *context, int64_t read_us)
{
    struct tapped *tapped = context;

    (void)read_us;
    tell_time(tapped, true);
    session_flush(tapped->session);
}

static void *open_feed(void *context, const struct session_origin *origin,
                       const struct tcp_end *receiver)
{
    if (!origin->bgp_peer.length && own_socket_receives(receiver)) {
        capture_count(COUNT_OWN, 1);
        return NULL;
    }
    struct tapped *tapped = must_calloc(1, sizeof *tapped);
    tapped->sessions = context;
    tapped->intake =
        intake_open(tapped->sessions->worker, origin,
                    (struct intake_source){.tick = on_tick, .context = tapped, .keeps_time = true});
    tapped->session = intake_session(tapped->intake);
    tell_time(tapped, false);
    return tapped;
}

void tap_sessions_flush(struct tap_sessions *sessions)
{
    if (sessions->unflushed)
        session_flush(sessions->unflushed);
    sessions->unflushed = NULL;
}

/* Flushing at each change of session keeps the events in capture order. */
static bool is_ready(struct tapped *tapped)
{
    if (tapped->sessions->unflushed != tapped->session)
        tap_sessions_flush(tapped->sessions);
    tapped->sessions->unflushed = tapped->session;
    tell_time(tapped, true);
    return !session_blocked(tapped->session);
}

static void apply(struct tapped *tapped, const struct feed_input *input)
{
    const char *failure = session_failure(tapped->session);

    if (input->type == FEED_END) {
        tap_sessions_flush(tapped->sessions);
        intake_close(tapped->intake, failure ? failure : input->reason);
        free(tapped);
    } else if (!failure) {
        input_apply(tapped->session, input);
        failure = session_failure(tapped->session);
        if (failure)
            log_warning("tap: leaving out the rest of a connection: %s", failure);
    }
}

static void give_input(void *context, void *tapped, const struct feed_input *input)
{
    struct tap_sessions *sessions = context;
    struct cursor message = input->message;

    if (!sessions->backlog.count && is_ready(tapped)) {
        apply(tapped, input);
        return;
    }
    struct deferred *deferred = must_calloc(1, sizeof *deferred + message.length);
    *deferred = (struct deferred){.tapped = tapped, .input = *input};
    deferred->input.message = cursor_of(deferred->bytes, message.length);
    cursor_copy(&message, deferred->bytes, message.length);
    list_append(&sessions->backlog, &deferred->link);
}

struct feed_host tap_sessions_host(struct tap_sessions *sessions)
{
    return (struct feed_host){open_feed, give_input, sessions};
}

void tap_sessions_step(struct tap_sessions *sessions)
{
    struct deferred *deferred = LINK_OWNER(sessions->backlog.first, struct deferred, link);

    if (!is_ready(deferred->tapped)) {
        session_step(deferred->tapped->session);
        return;
    }
    list_remove(&sessions->backlog, &deferred->link);
    apply(deferred->tapped, &deferred->input);
    free(deferred);
}
