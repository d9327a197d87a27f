/* Reads one router's socket into its receiver, on a worker. It never writes, and never shuts down
 * one side: IOS XR takes that for the end. It reads for itself because a uv_stream_t takes up to 32
 * buffers at a time, however long they keep the other routers waiting. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/connections/internal.h"
#include "collector/connections/watch.h"
#include "collector/workers/intake.h"
#include "support/log.h"
#include "support/memory.h"

struct reader {
    struct router_socket *connection;
    struct intake *intake; /* NULL until the first byte, so that a health check is no router */
    struct receiver *receiver;
    struct watch *watch;
    struct recording *recording; /* NULL for none */
    uint64_t messages;           /* at the last tick */
    int64_t waited_us;           /* for the message that is owed */
    bool paused;
};

enum read_result { READ_MORE, READ_DRY, READ_CLOSED };

static void set_paused(struct reader *reader, bool paused)
{
    connection_count(CONNECTIONS_PAUSED, paused - reader->paused);
    reader->paused = paused;
    watch_for(reader->watch, paused ? 0 : UV_READABLE);
}

static void hang_up(struct reader *reader, enum log_level level, const char *reason)
{
    struct router_socket *connection = reader->connection;
    char name[ENDPOINT_TEXT_SIZE];

    log_line(level, "router %s disconnected: %s", endpoint_format(&connection->router, name),
             reason);
    connection_count(CONNECTIONS_OPEN, -1);
    connection_count(CONNECTIONS_PAUSED, -reader->paused);
    if (reader->intake)
        intake_close(reader->intake, reason);
    if (reader->recording)
        recording_end(reader->recording);
    watch_free(reader->watch);
    free(reader);

    /* Given back first, so that a router which sees the close finds its place free. */
    int socket = connection->socket;
    connection->reader = NULL;
    router_socket_give_back(connection);
    close(socket);
}

/* RFC 7854, 4.5: nothing follows a Termination, and the station closes the connection. */
static bool hang_up_if_over(struct reader *reader)
{
    const char *failure = receiver_failure(reader->receiver);

    if (failure) {
        connection_count(DROPPED_FRAMING, 1);
        hang_up(reader, LOG_LEVEL_WARNING, failure);
        return true;
    }
    if (!receiver_progress(reader->receiver).terminated)
        return false;
    hang_up(reader, LOG_LEVEL_INFO, "the router sent Termination");
    return true;
}

static void on_end(struct reader *reader, const char *reason)
{
    struct receiver_progress progress = receiver_progress(reader->receiver);
    struct error detailed;

    if (!progress.incomplete) {
        hang_up(reader, LOG_LEVEL_INFO, reason);
        return;
    }
    error_set(&detailed, "%s, inside the message at offset %" PRIu64, reason, progress.offset);
    hang_up(reader, LOG_LEVEL_WARNING, detailed.message);
}

static enum read_result read_once(struct reader *reader)
{
    uint8_t *bytes = worker_read_buffer(reader->connection->worker);
    ssize_t count = read(reader->connection->socket, bytes, READ_BUFFER_SIZE);

    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return READ_DRY;
    if (count <= 0) {
        on_end(reader, count ? strerror(errno) : "the router closed the connection");
        return READ_CLOSED;
    }
    if (reader->recording)
        recording_add(reader->recording, bytes, (size_t)count);
    receiver_take(reader->receiver, bytes, (size_t)count);
    return hang_up_if_over(reader) ? READ_CLOSED : READ_MORE;
}

static void take_turn(struct reader *reader)
{
    int64_t end_us = intake_begin_turn(reader->intake) + TURN_US;
    enum read_result result = READ_MORE;

    while (result == READ_MORE && intake_wants_input(reader->intake) && monotonic_us() < end_us)
        result = read_once(reader);
    if (result != READ_CLOSED && !intake_end_turn(reader->intake))
        set_paused(reader, true);
}

/* The input that had to wait may have been the last. */
static void resume(void *context)
{
    if (!hang_up_if_over(context))
        set_paused(context, false);
}

static void time_out(struct reader *reader)
{
    connection_count(DROPPED_TIMEOUT, 1);
    hang_up(reader, LOG_LEVEL_WARNING, "no whole message within [limits] message_timeout");
}

/* Between messages a router may be silent for as long as it likes. */
static void check_timeout(struct reader *reader, int64_t read_us)
{
    struct receiver_progress progress = receiver_progress(reader->receiver);
    bool owes = progress.incomplete && progress.messages == reader->messages;

    reader->waited_us = owes ? reader->waited_us + read_us : 0;
    reader->messages = progress.messages;
    if (reader->waited_us >= reader->connection->owner->message_timeout_us)
        time_out(reader);
}

static void on_tick(void *context, int64_t read_us)
{
    struct reader *reader = context;
    const char *dismissal = receiver_dismissal(reader->receiver);

    if (dismissal && !reader->paused)
        hang_up(reader, LOG_LEVEL_INFO, dismissal);
    else
        check_timeout(reader, read_us);
}

static void open_intake(struct reader *reader)
{
    struct router_socket *connection = reader->connection;
    struct connection_origin origin = {.router = connection->router.address,
                                       .router_port = connection->router.port};
    char name[ENDPOINT_TEXT_SIZE];

    reader->intake = intake_open(connection->worker, &origin,
                                 (struct intake_source){resume, on_tick, .context = reader});
    reader->receiver = intake_receiver(reader->intake);
    if (connection->owner->recorder)
        reader->recording = recording_begin(connection->owner->recorder, &connection->router);
    log_info("router %s connected", endpoint_format(&connection->router, name));
}

/* READ_MORE once the router has spoken, and so has an intake. */
static enum read_result await_first_byte(struct reader *reader)
{
    if (reader->intake)
        return READ_MORE;

    ssize_t count = recv(reader->connection->socket, &(uint8_t){0}, 1, MSG_PEEK);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return READ_DRY;
    if (count <= 0) {
        hang_up(reader, reader->connection->dialer ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
                "it closed the connection without a word");
        return READ_CLOSED;
    }
    open_intake(reader);
    return READ_MORE;
}

static void on_readable(void *context)
{
    struct reader *reader = context;
    struct worker *worker = reader->connection->worker;

    if (await_first_byte(reader) == READ_MORE)
        take_turn(reader);
    worker_run_tasks(worker);
}

void reader_start(struct router_socket *connection)
{
    struct reader *reader = connection->reader = must_calloc(1, sizeof *reader);

    reader->connection = connection;
    reader->watch =
        watch_new(worker_loop(connection->worker), connection->socket, on_readable, reader);
    if (!reader->watch) {
        hang_up(reader, LOG_LEVEL_ERROR, "its socket cannot be polled");
        return;
    }
    if (connection->out_of_time)
        time_out(reader);
    else
        watch_for(reader->watch, UV_READABLE);
}

bool reader_drain(struct router_socket *connection, int64_t deadline_us)
{
    struct reader *reader = connection->reader;
    enum read_result result = reader ? await_first_byte(reader) : READ_CLOSED;
    int64_t turn_end_us = monotonic_us() + TURN_US;

    while (result == READ_MORE) {
        int64_t now_us = intake_begin_turn(reader->intake);
        if (now_us >= deadline_us)
            break;
        if (now_us >= turn_end_us)
            return true;
        if (receiver_blocked(reader->receiver))
            receiver_step(reader->receiver);
        else
            result = intake_wants_input(reader->intake) ? read_once(reader) : READ_DRY;
    }
    if (result != READ_CLOSED)
        hang_up(reader, LOG_LEVEL_INFO, "the collector stopped");
    return false;
}
