/* A new connection waits here until its first message says which router it is, and so which worker
 * must read it. The message is only looked at: the worker finds the feed whole in the socket. */
#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "collector/connections/internal.h"
#include "collector/connections/watch.h"
#include "collector/receiver/initiation.h"
#include "support/memory.h"

/* The name is looked for in this much of a longer Initiation. */
enum { PEEK_OCTETS = 16384 };

struct greeting {
    struct link link;
    struct router_socket *connection;
    struct watch *watch;
    ssize_t seen;
};

static void wake_at(int socket, size_t octets)
{
    setsockopt(socket, SOL_SOCKET, SO_RCVLOWAT, &(int){(int)octets}, sizeof(int));
}

static void start_reading(struct worker *worker, void *connection)
{
    (void)worker;
    reader_start(connection);
}

static void hand_to_worker(struct greeting *greeting, const struct bmp_message *first)
{
    struct router_socket *connection = greeting->connection;
    struct workers *workers = connection->owner->workers;

    list_remove(&connection->owner->greetings, &greeting->link);
    watch_free(greeting->watch);
    free(greeting);
    wake_at(connection->socket, 1);
    connection->router_id = router_id_by_first_message(&connection->router.address, first,
                                                       workers_match_by_name(workers));
    connection->worker = workers_claim_home(workers, connection->router_id);
    worker_post(connection->worker, start_reading, connection);
}

/* The worker meets the end of the stream, an error or broken framing for itself, and reports it.
 * A socket that wakes with nothing new to show has one of the first two. */
static void look(struct greeting *greeting, bool last_chance)
{
    static uint8_t bytes[PEEK_OCTETS];
    int socket = greeting->connection->socket;
    ssize_t count = recv(socket, bytes, sizeof bytes, MSG_PEEK);
    bool dry = count < 0 && (errno == EAGAIN || errno == EINTR);
    struct cursor stream = cursor_of(bytes, count > 0 ? (size_t)count : 0);
    struct bmp_message first = {0};
    bool incomplete = bmp_frame(stream, &first) == BMP_INCOMPLETE;
    bool may_name = !first.length || first.type == BMP_INITIATION;

    if (!last_chance &&
        (dry || (incomplete && may_name && count > greeting->seen && count < PEEK_OCTETS))) {
        greeting->seen = dry ? greeting->seen : count;
        wake_at(socket, (size_t)greeting->seen + 1);
        return;
    }
    if (incomplete) {
        cursor_skip(&stream, BMP_HEADER_OCTETS);
        first.body = stream;
    }
    greeting->connection->out_of_time =
        last_chance && incomplete && !greeting->connection->owner->stopping;
    hand_to_worker(greeting, &first);
}

static void on_readable(void *greeting)
{
    look(greeting, false);
}

static void on_timeout(void *greeting)
{
    look(greeting, true);
}

void greeting_start(struct router_socket *connection)
{
    struct connections *connections = connection->owner;
    struct greeting *greeting = must_calloc(1, sizeof *greeting);

    greeting->connection = connection;
    list_append(&connections->greetings, &greeting->link);
    if (!(greeting->watch =
              watch_new(connections->loop, connection->socket, on_readable, greeting))) {
        hand_to_worker(greeting, &(struct bmp_message){0});
        return;
    }
    watch_for(greeting->watch, UV_READABLE);
    watch_timer(greeting->watch, connections->message_timeout_us, on_timeout);
}

void greetings_stop(struct connections *connections)
{
    connections->stopping = true;
    LIST_EACH (struct greeting, greeting, &connections->greetings, link)
        look(greeting, true);
}
