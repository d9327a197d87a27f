/* Framing, and the order of things: time, then long work, then the next message. */
#include "collector/receiver/receiver.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/closing.h"
#include "collector/receiver/bmp.h"
#include "collector/receiver/initiation.h"
#include "collector/receiver/mirrored.h"
#include "collector/receiver/mrt.h"
#include "collector/receiver/replay_clock.h"
#include "collector/receiver/wire.h"
#include "collector/report/anomaly.h"
#include "collector/report/router_report.h"
#include "support/memory.h"

enum { OCTETS_PER_UNIT = 16, QUOTED_AT_FAILURE = 64 };

struct receiver {
    struct connection connection;
    struct wire wire;
    struct mrt_input mrt;
    struct termination termination;

    struct buffer inbox;  /* input that is not processed yet, */
    size_t inbox_start;   /* from here on */
    bool backlog;         /* it may hold whole messages */
    struct error failure; /* empty unless the framing broke */

    int64_t last_monotonic_us;
    struct replay_clock replay_clock;

    enum { RECEIVER_OPEN, RECEIVER_CLOSING, RECEIVER_WINDING_UP, RECEIVER_ENDED } stage;
    char *close_reason;
};

struct receiver *receiver_open(struct routers *routers, const struct connection_origin *origin,
                               struct moment now)
{
    struct receiver *receiver = must_calloc(1, sizeof *receiver);
    struct connection *connection = &receiver->connection;

    connection_init(connection, routers, &origin->router, now.wall_us);
    connection->reporter.emitter.router.from_wire = origin->bgp_peer.length || origin->archived;
    connection->router_port = origin->router_port;
    connection->tapped = origin->tapped;
    connection->raw_replay = origin->raw_replay;
    receiver->wire = (struct wire){connection, origin->bgp_peer, origin->bgp_peer_port, false};
    receiver->mrt.sessions.connection = connection;
    receiver->last_monotonic_us = now.monotonic_us;
    receiver->replay_clock.real_us = now.wall_us;
    return receiver;
}

void receiver_advance(struct receiver *receiver, struct moment now, bool read)
{
    struct connection *connection = &receiver->connection;

    if (connection->raw_replay || receiver->stage >= RECEIVER_WINDING_UP)
        return;
    /* What waits in the inbox arrived in time, so it must not be judged late. */
    bool counts = read && !receiver_blocked(receiver) && !connection->overtaken;
    connection_pass_time(connection, counts ? now.monotonic_us - receiver->last_monotonic_us : 0,
                         now.wall_us);
    receiver->last_monotonic_us = now.monotonic_us;
    connection->mid_message = receiver->inbox.length && !receiver->backlog;
    if (!connection->router || !connection->router->jobs.first)
        connection_catch_up(connection, &(size_t){TURN_BUDGET});
}

static void break_off(struct receiver *receiver, struct cursor stream, enum bmp_framing framing,
                      const struct bmp_message *message)
{
    struct connection *connection = &receiver->connection;
    struct reporter *reporter = &connection->reporter;
    uint64_t offset = connection->bytes;

    if (framing == BMP_BAD_VERSION) {
        error_set(&receiver->failure,
                  "broken framing at offset %" PRIu64 ": BMP version %u, not 3 or 4", offset,
                  message->version);
    } else if (framing == BMP_BAD_LENGTH) {
        error_set(&receiver->failure,
                  "broken framing at offset %" PRIu64 ": a length of %u is less than a header",
                  offset, message->length);
    } else {
        reporter->tally.limits[LIMIT_MESSAGE_BYTES]++;
        error_set(&receiver->failure,
                  "a message of %u bytes at offset %" PRIu64
                  " is past the limit message_bytes (%" PRIu64 ")",
                  message->length, offset, connection_limits(connection)->message_bytes);
    }
    reporter->message = cursor_take(&stream, MIN(stream.length, QUOTED_AT_FAILURE));
    reporter->router_time_us = 0;
    anomaly(connection_source(connection), ANOMALY_BROKEN_FRAMING, "The feed cannot go on: %s.",
            receiver->failure.message);
    reporter->message = (struct cursor){0};
}

static void count_message(struct connection *connection, size_t length)
{
    connection->messages++;
    connection->bytes += length;
    connection->reporter.tally.bytes += length;
    connection->heard_at = connection->now;
    connection->last_message_us = connection->reporter.emitter.time_us;
    connection->overtaken = connection->mid_message = false;
}

/* Takes whole messages from the stream. True if the budget ran out first. */
static bool process(struct receiver *receiver, struct cursor *stream, size_t *budget)
{
    struct connection *connection = &receiver->connection;
    struct bmp_message message;

    while (connection_catch_up(connection, budget) && *budget) {
        enum bmp_framing framing = bmp_frame(*stream, &message);
        if (framing > BMP_INCOMPLETE ||
            message.length > connection_limits(connection)->message_bytes) {
            break_off(receiver, *stream, framing, &message);
            cursor_rest(stream);
        }
        if (framing != BMP_WHOLE || receiver_failure(receiver))
            return false;
        if (connection->raw_replay)
            replay_clock_follow(&receiver->replay_clock, connection, &message);
        /* The router that it joins may have a job under way. */
        if (!connection->router && connection_catch_up(connection, budget))
            join_router(connection, &message);
        if (!connection_catch_up(connection, budget))
            break;
        if (!connection->messages && message.type != BMP_INITIATION)
            imply_initiation(connection);
        if (emitter_is_wanted(&connection->reporter.emitter, EVENT_RAW))
            emitter_private(&connection->reporter.emitter, EVENT_RAW, NULL, message.whole);
        receive_bmp(connection, &message, &receiver->termination);
        count_message(connection, message.length);
        cursor_skip(stream, message.length);
        budget_spend(budget, 1 + message.length / OCTETS_PER_UNIT);
    }
    return true;
}

static struct cursor inbox_of(const struct receiver *receiver)
{
    struct cursor inbox = cursor_of(receiver->inbox.data, receiver->inbox.length);

    cursor_skip(&inbox, receiver->inbox_start);
    return inbox;
}

static void process_inbox(struct receiver *receiver, size_t *budget)
{
    struct cursor inbox = inbox_of(receiver);

    receiver->backlog = process(receiver, &inbox, budget) && inbox.length;
    receiver->inbox_start = receiver->inbox.length - inbox.length;
    if (receiver->backlog)
        return;
    buffer_consume(&receiver->inbox, receiver->inbox_start);
    receiver->inbox_start = 0;
    if (!receiver->inbox.length)
        buffer_free(&receiver->inbox);
}

/* Copies no more than it takes to finish the message that the last input left unfinished. */
static void finish_held_message(struct receiver *receiver, struct cursor *input, size_t *budget)
{
    struct bmp_message message;

    while (receiver->inbox.length && !receiver->backlog && input->length) {
        bmp_frame(inbox_of(receiver), &message);
        size_t missing =
            (message.length ? message.length : BMP_HEADER_OCTETS) - receiver->inbox.length;
        struct cursor part = cursor_take(input, MIN(missing, input->length));
        buffer_put(&receiver->inbox, part.data, part.length);
        process_inbox(receiver, budget);
    }
}

void receiver_take(struct receiver *receiver, const uint8_t *bytes, size_t length)
{
    struct connection *connection = &receiver->connection;
    struct cursor input = cursor_of(bytes, length);
    size_t budget = TURN_BUDGET;

    if (receiver->stage != RECEIVER_OPEN || receiver_failure(receiver))
        return;
    if (connection->raw_replay && !connection->messages && !receiver->inbox.length)
        replay_clock_start(&receiver->replay_clock, connection, input);
    finish_held_message(receiver, &input, &budget);
    if (receiver_failure(receiver))
        return;
    if (!receiver->inbox.length)
        receiver->backlog = process(receiver, &input, &budget) && input.length;
    buffer_put(&receiver->inbox, input.data, input.length);
}

/* Plain BGP and MRT have no Initiation. */
static void join_unnamed_router(struct connection *connection)
{
    if (connection->router)
        return;
    join_router(connection, NULL);
    router_finish_jobs(connection->router, &connection->reporter);
    imply_initiation(connection);
}

void receiver_take_bgp(struct receiver *receiver, enum direction direction, struct cursor message)
{
    struct connection *connection = &receiver->connection;

    if (receiver->stage != RECEIVER_OPEN)
        return;
    join_unnamed_router(connection);
    wire_receive(&receiver->wire, direction, message);
    count_message(connection, message.length);
    connection_catch_up(connection, &(size_t){TURN_BUDGET});
}

void receiver_take_mrt(struct receiver *receiver, const struct mrt_record *record)
{
    if (receiver->stage != RECEIVER_OPEN)
        return;
    join_unnamed_router(&receiver->connection);
    mrt_receive(&receiver->mrt, record);
    count_message(&receiver->connection, record->length);
}

int64_t receiver_longest_silence(const struct receiver *receiver)
{
    return mrt_sessions_longest_silence(&receiver->mrt.sessions);
}

void receiver_note_loss(struct receiver *receiver)
{
    if (receiver->stage != RECEIVER_OPEN)
        return;
    buffer_free(&receiver->inbox);
    receiver->inbox_start = 0;
    receiver->connection.reporter.router_time_us = 0;
    if (receiver->connection.messages)
        receive_loss(&receiver->connection);
}

void receiver_note_bgp_closed(struct receiver *receiver)
{
    if (receiver->stage == RECEIVER_OPEN)
        wire_note_closed(&receiver->wire);
}

bool receiver_blocked(const struct receiver *receiver)
{
    return receiver->backlog || connection_is_behind(&receiver->connection);
}

bool receiver_has_work(const struct receiver *receiver)
{
    return receiver_blocked(receiver) || receiver->stage == RECEIVER_CLOSING ||
           receiver->stage == RECEIVER_WINDING_UP;
}

static void wind_up(struct receiver *receiver)
{
    struct connection *connection = &receiver->connection;

    connection->reporter.router_time_us = 0;
    connection->mid_message = receiver->inbox.length || receiver_failure(receiver);
    connection_wind_up(connection);
    receiver->stage = RECEIVER_WINDING_UP;
}

static void end(struct receiver *receiver)
{
    struct connection *connection = &receiver->connection;
    const struct buffer *tlvs = &receiver->termination.tlvs;
    struct router_down_report down = {.reason = receiver_failure(receiver),
                                      .messages = connection->messages,
                                      .bytes = connection->bytes,
                                      .last_message_us = connection->last_message_us};

    receiver->stage = RECEIVER_ENDED;
    if (!connection->router)
        return;
    if (receiver->termination.received && !down.reason) {
        down.termination = cursor_of(tlvs->data, tlvs->length);
        free(receiver->close_reason);
        receiver->close_reason = termination_words(down.termination);
    }
    down.reason = down.reason ? down.reason : receiver->close_reason;
    connection_lose_peers(connection);
    report_router_down(&connection->reporter, &down);
    connection_leave(connection, down.reason);
}

void receiver_step(struct receiver *receiver)
{
    if (receiver_blocked(receiver))
        process_inbox(receiver, &(size_t){TURN_BUDGET});
    else if (receiver->stage == RECEIVER_CLOSING)
        wind_up(receiver);
    else if (receiver->stage == RECEIVER_WINDING_UP)
        end(receiver);
}

void receiver_flush(struct receiver *receiver)
{
    reporter_flush(&receiver->connection.reporter);
}

const char *receiver_failure(const struct receiver *receiver)
{
    return receiver->failure.message[0] ? receiver->failure.message : NULL;
}

const char *receiver_dismissal(const struct receiver *receiver)
{
    return receiver->connection.dismissal;
}

struct receiver_progress receiver_progress(const struct receiver *receiver)
{
    return (struct receiver_progress){.messages = receiver->connection.messages,
                                      .offset = receiver->connection.bytes,
                                      .incomplete = receiver->backlog ? 0 : receiver->inbox.length,
                                      .open_windows = receiver->connection.windows.count,
                                      .terminated = receiver->termination.received};
}

void receiver_close(struct receiver *receiver, const char *reason)
{
    if (receiver->stage != RECEIVER_OPEN)
        return;
    receiver->stage = RECEIVER_CLOSING;
    receiver->close_reason = must_strdup(reason);
}

void receiver_free(struct receiver *receiver)
{
    receiver_close(receiver, "the collector stopped");
    while (receiver_has_work(receiver))
        receiver_step(receiver);
    receiver_flush(receiver);
    timers_free(&receiver->connection.timers);
    buffer_free(&receiver->inbox);
    mrt_input_free(&receiver->mrt);
    buffer_free(&receiver->termination.tlvs);
    free(receiver->connection.description);
    free(receiver->close_reason);
    free(receiver);
}
