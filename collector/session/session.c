/* Framing, and the order of things: time, then long work, then the next message. */
#include <inttypes.h>
#include <stdlib.h>

#include "collector/refresh/tracker.h"
#include "collector/session/mirrored.h"
#include "collector/session/state.h"
#include "support/memory.h"
#include "support/text.h"

/* A unit is about one route's work, so a turn is a few milliseconds. */
enum { TURN_BUDGET = 16384, OCTETS_PER_UNIT = 16, QUOTED_AT_FAILURE = 64 };

struct session *session_open(const struct session_options *options,
                             const struct session_origin *origin, struct batch_output output,
                             struct moment now)
{
    struct session *session = must_calloc(1, sizeof *session);
    struct event_router *router = &session->feed.emitter.router;

    feed_init(&session->feed, options, &origin->router, output, now.wall_us);
    router->from_wire = origin->bgp_peer.length;
    if (origin->name)
        text_make_valid((const uint8_t *)origin->name, strlen(origin->name), router->name,
                        sizeof router->name);
    session->peers.feed = &session->feed;
    session->origin = *origin;
    session->origin.name = NULL;
    session->last_monotonic_us = now.monotonic_us;
    session->replay_clock.real_us = session->since_us = now.wall_us;
    return session;
}

static void run_due_timers(struct session *session)
{
    if (!session->feed.jobs.first && session->stage < SESSION_ENDED)
        feed_catch_up(&session->feed, &(size_t){TURN_BUDGET});
}

void session_reconfigure(struct session *session, const struct session_options *options)
{
    session->feed.options = options;
    LIST_EACH (struct peer, peer, &session->peers.all, link)
        peer_apply_policy(&session->feed, peer);
    run_due_timers(session);
}

void session_advance(struct session *session, struct moment now, bool read)
{
    if (session->origin.raw_replay || session->stage >= SESSION_ENDED)
        return;
    /* What waits in the inbox arrived in time, so it must not be judged late. */
    bool counts = read && !session_blocked(session);
    feed_pass_time(&session->feed, counts ? now.monotonic_us - session->last_monotonic_us : 0,
                   now.wall_us);
    session->last_monotonic_us = now.monotonic_us;
    run_due_timers(session);
}

static void break_off(struct session *session, struct cursor stream, enum bmp_framing framing,
                      const struct bmp_message *message)
{
    struct feed *feed = &session->feed;
    uint64_t offset = session->progress.offset;

    if (framing == BMP_BAD_VERSION) {
        error_set(&session->failure,
                  "broken framing at offset %" PRIu64 ": BMP version %u, not 3 or 4", offset,
                  message->version);
    } else if (framing == BMP_BAD_LENGTH) {
        error_set(&session->failure,
                  "broken framing at offset %" PRIu64 ": a length of %u is less than a header",
                  offset, message->length);
    } else {
        feed->tally.limits[LIMIT_MESSAGE_BYTES]++;
        error_set(&session->failure,
                  "a message of %u bytes at offset %" PRIu64
                  " is past the limit message_bytes (%" PRIu64 ")",
                  message->length, offset, feed->options->limits.message_bytes);
    }
    feed->message =
        cursor_take(&stream, stream.length < QUOTED_AT_FAILURE ? stream.length : QUOTED_AT_FAILURE);
    feed->router_time_us = 0;
    anomaly(about_peer(feed, NULL), ANOMALY_BROKEN_FRAMING, "The feed cannot go on: %s.",
            session->failure.message);
    feed->message = (struct cursor){0};
}

static void count_message(struct session *session, size_t length)
{
    session->progress.messages++;
    session->progress.offset += length;
    session->feed.tally.bytes += length;
}

/* Takes whole messages from the stream. True if the budget ran out first. */
static bool process(struct session *session, struct cursor *stream, size_t *budget)
{
    struct bmp_message message;

    while (feed_catch_up(&session->feed, budget) && *budget) {
        enum bmp_framing framing = bmp_frame(*stream, &message);
        if (framing > BMP_INCOMPLETE ||
            message.length > session->feed.options->limits.message_bytes) {
            break_off(session, *stream, framing, &message);
            cursor_rest(stream);
        }
        if (framing != BMP_WHOLE || session_failure(session))
            return false;
        if (session->origin.raw_replay) {
            replay_clock_follow(session, &message);
            if (!feed_catch_up(&session->feed, budget))
                break;
        }
        receive_bmp(session, &message);
        count_message(session, message.length);
        cursor_skip(stream, message.length);
        budget_spend(budget, 1 + message.length / OCTETS_PER_UNIT);
    }
    return true;
}

static struct cursor inbox_of(const struct session *session)
{
    struct cursor inbox = cursor_of(session->inbox.data, session->inbox.length);

    cursor_skip(&inbox, session->inbox_start);
    return inbox;
}

static void process_inbox(struct session *session, size_t *budget)
{
    struct cursor inbox = inbox_of(session);

    session->backlog = process(session, &inbox, budget) && inbox.length;
    session->inbox_start = session->inbox.length - inbox.length;
    if (session->backlog)
        return;
    buffer_consume(&session->inbox, session->inbox_start);
    session->inbox_start = 0;
    if (!session->inbox.length)
        buffer_free(&session->inbox);
}

/* Copies no more than it takes to finish the message that the last input left unfinished. */
static void finish_held_message(struct session *session, struct cursor *input, size_t *budget)
{
    struct bmp_message message;

    while (session->inbox.length && !session->backlog && input->length) {
        bmp_frame(inbox_of(session), &message);
        size_t missing =
            (message.length ? message.length : BMP_HEADER_OCTETS) - session->inbox.length;
        struct cursor part = cursor_take(input, missing < input->length ? missing : input->length);
        buffer_put(&session->inbox, part.data, part.length);
        process_inbox(session, budget);
    }
}

void session_receive(struct session *session, const uint8_t *bytes, size_t length)
{
    struct cursor input = cursor_of(bytes, length);
    size_t budget = TURN_BUDGET;

    if (session->stage != SESSION_OPEN || session_failure(session))
        return;
    if (session->origin.raw_replay && !session->progress.messages && !session->inbox.length)
        replay_clock_start(session, input);
    finish_held_message(session, &input, &budget);
    if (session_failure(session))
        return;
    if (!session->inbox.length)
        session->backlog = process(session, &input, &budget) && input.length;
    buffer_put(&session->inbox, input.data, input.length);
}

void session_receive_bgp(struct session *session, enum direction direction, struct cursor message)
{
    if (session->stage != SESSION_OPEN)
        return;
    wire_receive(session, direction, message);
    count_message(session, message.length);
    feed_catch_up(&session->feed, &(size_t){TURN_BUDGET});
}

void session_note_loss(struct session *session)
{
    if (session->stage != SESSION_OPEN)
        return;
    buffer_free(&session->inbox);
    session->inbox_start = 0;
    session->feed.router_time_us = 0;
    if (session->announced)
        receive_loss(&session->peers);
}

void session_note_bgp_closed(struct session *session)
{
    if (session->stage == SESSION_OPEN)
        wire_note_closed(session);
}

bool session_blocked(const struct session *session)
{
    return session->backlog || feed_is_behind(&session->feed);
}

bool session_has_work(const struct session *session)
{
    return session_blocked(session) || session->stage == SESSION_CLOSING ||
           session->stage == SESSION_ENDED;
}

static void end_feed(struct session *session)
{
    session->feed.router_time_us = 0;
    LIST_EACH (struct window, window, &session->feed.windows, in_feed)
        window_interrupt(window, OUTCOME_FEED_LOST);
    LIST_EACH (struct peer, peer, &session->peers.all, link)
        peer_retire(peer, OUTCOME_FEED_LOST);
    if (session->announced)
        router_report_down(session);
    peers_free(&session->peers);
    session->stage = SESSION_ENDED;
}

void session_step(struct session *session)
{
    if (session_blocked(session))
        process_inbox(session, &(size_t){TURN_BUDGET});
    else if (session->stage == SESSION_CLOSING)
        end_feed(session);
    else if (session->stage == SESSION_ENDED && rib_dismantle(&session->feed.rib))
        session->stage = SESSION_EMPTY;
}

void session_flush(struct session *session)
{
    feed_flush(&session->feed);
}

const char *session_failure(const struct session *session)
{
    return session->failure.message[0] ? session->failure.message : NULL;
}

struct session_progress session_progress(const struct session *session)
{
    struct session_progress progress = session->progress;

    progress.incomplete = session->backlog ? 0 : session->inbox.length;
    return progress;
}

void session_close(struct session *session, const char *reason)
{
    if (session->stage != SESSION_OPEN)
        return;
    session->stage = SESSION_CLOSING;
    session->close_reason = must_strdup(reason);
}

void session_free(struct session *session)
{
    session_close(session, "the collector stopped");
    while (session_has_work(session))
        session_step(session);
    feed_free(&session->feed);
    buffer_free(&session->inbox);
    buffer_free(&session->termination);
    free(session->description);
    free(session->close_reason);
    free(session);
}
