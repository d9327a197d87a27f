/* Listening sockets. They are polled and not uv_tcp_t, whose connections stay on one loop. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/connections/internal.h"
#include "collector/connections/sockets.h"
#include "collector/connections/watch.h"
#include "support/log.h"
#include "support/memory.h"

#define REST_US SECOND

enum { ACCEPTS_PER_TURN = 256 };

struct listener {
    struct link link;
    struct connections *owner;
    struct endpoint endpoint;
    int socket;
    struct watch *watch;
};

/* False, with errno, if the process or the system is out of something. */
static bool accept_waiting(struct listener *listener)
{
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        union socket_address address = {0};
        socklen_t length = sizeof address;
        int accepted =
            accept4(listener->socket, &address.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (accepted < 0)
            return errno != EMFILE && errno != ENFILE && errno != ENOBUFS && errno != ENOMEM;

        struct endpoint peer = endpoint_from_socket(&address);
        connections_accept(listener->owner, accepted, &peer);
    }
    return true;
}

static void resume(void *context)
{
    struct listener *listener = context;

    watch_for(listener->watch, UV_READABLE);
}

static void on_readable(void *context)
{
    struct listener *listener = context;

    if (accept_waiting(listener))
        return;
    /* The socket stays readable, so polling on would spin. */
    log_warning("cannot accept routers for now: %s", strerror(errno));
    connection_count(ACCEPT_FAILURES, 1);
    watch_for(listener->watch, 0);
    watch_timer(listener->watch, REST_US, resume);
}

bool listener_start(struct connections *connections, struct endpoint endpoint, struct error *error)
{
    char name[ENDPOINT_TEXT_SIZE];
    int socket = socket_listen(&endpoint, connections->options, error);

    endpoint_format(&endpoint, name);
    if (socket < 0)
        return error_set(error, "cannot listen for BMP on %s: %s", name, error->message);

    struct listener *listener = must_calloc(1, sizeof *listener);
    *listener = (struct listener){.owner = connections, .endpoint = endpoint, .socket = socket};
    list_append(&connections->listeners, &listener->link);
    if (!(listener->watch = watch_new(connections->loop, socket, on_readable, listener)))
        return error_set(error, "cannot poll the listener on %s", name);
    resume(listener);
    log_info("listening for BMP on %s", name);
    return true;
}

const struct endpoint *connections_address(const struct connections *connections)
{
    struct listener *first = LINK_OWNER(connections->listeners.first, struct listener, link);

    return first ? &first->endpoint : NULL;
}

void listeners_stop(struct connections *connections)
{
    LIST_EACH (struct listener, listener, &connections->listeners, link) {
        accept_waiting(listener);
        watch_free(listener->watch);
        close(listener->socket);
        free(listener);
    }
}
