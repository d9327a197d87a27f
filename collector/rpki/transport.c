#include "collector/rpki/transport.h"

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "support/clock.h"

#define CONNECT_TIMEOUT (10 * SECOND)
#define LONGEST_BACKOFF (15 * SECOND)

/* 1 when the socket is ready, 0 when the time is up, and -1 on a stop. */
static int await(const struct transport *transport, short events, int64_t timeout_us)
{
    struct pollfd watched[] = {{transport->stop, POLLIN, 0}, {transport->socket, events, 0}};
    int ready = poll(watched, 2, (int)MIN(MAX(timeout_us, 0) / MILLISECOND, INT32_MAX));

    return watched[0].revents ? -1 : ready > 0;
}

static void close_socket(void *context)
{
    struct transport *transport = context;

    if (transport->socket >= 0)
        close(transport->socket);
    transport->socket = -1;
}

static bool connect_to(struct transport *transport, const struct addrinfo *address)
{
    int failure = 0;

    transport->socket = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (transport->socket < 0 ||
        (connect(transport->socket, address->ai_addr, address->ai_addrlen) && errno != EINPROGRESS))
        failure = errno;
    else if (await(transport, POLLOUT, CONNECT_TIMEOUT) <= 0)
        failure = ETIMEDOUT;
    else
        getsockopt(transport->socket, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
    if (failure)
        close_socket(transport);
    return !failure || error_set(&transport->failure, "%s", strerror(failure));
}

static int open_socket(void *context)
{
    struct transport *transport = context;
    struct addrinfo *addresses;
    bool connected = false;

    if (await(transport, 0, transport->backoff_us) < 0)
        return TR_ERROR;
    transport->backoff_us = MIN(2 * transport->backoff_us + SECOND / 10, LONGEST_BACKOFF);

    int failure = getaddrinfo(transport->host, transport->port,
                              &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &addresses);
    if (failure) {
        error_set(&transport->failure, "%s", gai_strerror(failure));
        return TR_ERROR;
    }
    for (const struct addrinfo *next = addresses; next && !connected; next = next->ai_next)
        connected = connect_to(transport, next);
    freeaddrinfo(addresses);
    return connected ? TR_SUCCESS : TR_ERROR;
}

static int result_of(struct transport *transport, int ready, ssize_t length)
{
    if (ready <= 0)
        return ready ? TR_ERROR : TR_WOULDBLOCK;
    if (length > 0)
        return (int)length;
    error_set(&transport->failure, "%s", length ? strerror(errno) : "it closed the connection");
    return length ? TR_ERROR : TR_CLOSED;
}

/* RTRlib asks for a few bytes at a time, so the wait comes only once there are none. */
static int receive(const void *context, void *bytes, size_t size, time_t timeout)
{
    struct transport *transport = (struct transport *)context;
    int ready = 1, cancellable;
    ssize_t length;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellable);
    while ((length = recv(transport->socket, bytes, size, 0)) < 0 && errno == EAGAIN &&
           (ready = await(transport, POLLIN, timeout * SECOND)) > 0)
        continue;

    int result = result_of(transport, ready, length);
    pthread_setcancelstate(cancellable, &cancellable);
    return result;
}

static int send_bytes(const void *context, const void *bytes, size_t size, time_t timeout)
{
    struct transport *transport = (struct transport *)context;
    int cancellable;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellable);
    int ready = await(transport, POLLOUT, timeout * SECOND);
    int result = result_of(transport, ready,
                           ready > 0 ? send(transport->socket, bytes, size, MSG_NOSIGNAL) : 0);
    pthread_setcancelstate(cancellable, &cancellable);
    return result;
}

static void free_nothing(struct tr_socket *socket)
{
    (void)socket;
}

static const char *name(void *context)
{
    return ((struct transport *)context)->host;
}

struct tr_socket transport_socket(struct transport *transport)
{
    transport->socket = -1;
    return (struct tr_socket){transport,  open_socket, close_socket, free_nothing,
                              send_bytes, receive,     name};
}
