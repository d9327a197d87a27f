/* Connections from load balancers, until their PROXY header has named the router. */
#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "collector/connections/internal.h"
#include "collector/connections/watch.h"
#include "parsers/proxy.h"
#include "support/memory.h"

/* A balancer sends the header as soon as it has connected. */
#define HEADER_TIMEOUT_US (10 * SECOND)

struct handshake {
    struct link link;
    struct connections *owner;
    struct endpoint balancer;
    int socket;
    struct watch *watch;
    struct buffer bytes;
};

/* Leaves the socket open, and returns what there is to know for passing it on. */
static struct handshake finish(struct handshake *handshake)
{
    struct handshake done = *handshake;

    list_remove(&done.owner->handshakes, &handshake->link);
    watch_free(handshake->watch);
    buffer_free(&handshake->bytes);
    free(handshake);
    return done;
}

static void refuse(struct handshake *handshake, const char *why)
{
    struct handshake done = finish(handshake);

    connections_refuse(done.owner, done.socket, &done.balancer, REFUSED_PROXY_HEADER, why);
}

/* A header without a source is the balancer's health check, and brings no router. */
static void complete(struct handshake *handshake, const struct proxy_header *header)
{
    struct handshake done = finish(handshake);
    struct endpoint router = {address_unmapped(&header->source), header->source_port};

    if (header->source.length)
        connections_admit(done.owner, done.socket, &router);
    else
        close(done.socket);
}

/* Reads no further than the header, so that the worker finds the feed whole in the socket. */
static void on_readable(void *context)
{
    struct handshake *handshake = context;
    struct buffer *bytes = &handshake->bytes;
    struct proxy_header header;
    enum proxy_verdict verdict;
    ssize_t count = 1;

    while ((verdict = proxy_parse(cursor_of(bytes->data, bytes->length), &header)) ==
               PROXY_INCOMPLETE &&
           count > 0) {
        size_t missing = header.length - bytes->length;
        count = read(handshake->socket, buffer_reserve(bytes, missing), missing);
        bytes->length += count > 0 ? (size_t)count : 0;
    }
    if (verdict == PROXY_COMPLETE)
        complete(handshake, &header);
    else if (verdict == PROXY_INVALID)
        refuse(handshake, header.fault);
    else if (count < 0 && errno == EAGAIN)
        return;
    else if (bytes->length)
        refuse(handshake, "the connection ended inside its PROXY header");
    else
        close(finish(handshake).socket); /* a plain TCP health check */
}

static void on_timeout(void *handshake)
{
    refuse(handshake, "its PROXY header did not arrive in time");
}

void handshake_start(struct connections *connections, int socket, const struct endpoint *balancer)
{
    struct handshake *handshake = must_calloc(1, sizeof *handshake);

    *handshake = (struct handshake){.owner = connections, .balancer = *balancer, .socket = socket};
    list_append(&connections->handshakes, &handshake->link);
    if (!(handshake->watch = watch_new(connections->loop, socket, on_readable, handshake))) {
        refuse(handshake, "its socket cannot be polled");
        return;
    }
    watch_for(handshake->watch, UV_READABLE);
    watch_timer(handshake->watch, MIN(HEADER_TIMEOUT_US, connections->latest->message_timeout_us),
                on_timeout);
}

void handshakes_stop(struct connections *connections)
{
    LIST_EACH (struct handshake, handshake, &connections->handshakes, link)
        close(finish(handshake).socket);
}
