/* Keeps a connection to a router that only listens. RFC 7854, 3.2 asks for exponential backoff.
 * A host name is looked up anew for each round, in which its addresses are tried in turn. */
#include <sys/param.h>
#include <unistd.h>

#include "collector/connections/internal.h"
#include "collector/connections/lookup.h"
#include "collector/connections/sockets.h"
#include "collector/connections/watch.h"
#include "support/log.h"
#include "support/memory.h"
#include "support/random.h"

#define CONNECT_TIMEOUT_US (10 * SECOND)

struct dialer {
    struct link link;
    struct connections *owner;
    struct destination destination;
    struct lookup *lookup; /* NULL unless one is under way */
    struct addresses addresses;
    size_t tried;           /* how many of them */
    struct endpoint router; /* the last of those */
    uv_timer_t retry;
    int64_t backoff_us, connected_us;
    int socket; /* and its watch, while dialling; else -1 */
    struct watch *watch;
};

static void begin_round(uv_timer_t *retry);
static void dial_next(uv_timer_t *retry);

/* Returns the wait. Up to a quarter comes off at random, to spread out many routers' tables. */
static int64_t retry_later(struct dialer *dialer)
{
    int64_t wait_us =
        dialer->backoff_us - (int64_t)(random_u64() % (uint64_t)(dialer->backoff_us / 4));

    dialer->backoff_us = MIN(2 * dialer->backoff_us, dialer->owner->options->retry_max_us);
    uv_timer_start(&dialer->retry, begin_round, (uint64_t)(wait_us / MILLISECOND), 0);
    return wait_us;
}

/* Returns the socket, or -1. */
static int end_attempt(struct dialer *dialer)
{
    int socket = dialer->socket;

    watch_free(dialer->watch);
    dialer->watch = NULL;
    dialer->socket = -1;
    return socket;
}

static void abandon_attempt(struct dialer *dialer)
{
    if (dialer->socket >= 0)
        close(end_attempt(dialer));
}

static void fail(struct dialer *dialer, const char *why)
{
    const char *name = dialer->destination.name;
    char address[ENDPOINT_TEXT_SIZE] = "";
    struct error failure;

    abandon_attempt(dialer);
    connection_count(DIAL_FAILURES, 1);
    if (dialer->tried)
        endpoint_format(&dialer->router, address);
    error_set(&failure, "cannot connect to %s%s%s: %s", name, *name && *address ? " at " : "",
              address, why);
    if (dialer->tried < dialer->addresses.count) {
        log_warning("%s; trying its next address", failure.message);
        uv_timer_start(&dialer->retry, dial_next, 0, 0);
    } else {
        log_warning("%s; trying again in %.2f s", failure.message,
                    (double)retry_later(dialer) / SECOND);
    }
}

static void on_timeout(void *dialer)
{
    fail(dialer, "no answer");
}

static void on_writable(void *context)
{
    struct dialer *dialer = context;
    int failure = 0;

    getsockopt(dialer->socket, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
    if (failure) {
        fail(dialer, strerror(failure));
        return;
    }
    dialer->connected_us = monotonic_us();
    connections_attach(dialer->owner, end_attempt(dialer), &dialer->router, dialer);
}

static void dial_next(uv_timer_t *retry)
{
    struct dialer *dialer = retry->data;
    struct error error = {0};

    dialer->router.address = dialer->addresses.each[dialer->tried++];
    dialer->socket = socket_dial(&dialer->router, dialer->owner->options, &error);
    if (dialer->socket < 0 || descriptor_is_reserved(dialer->socket) ||
        !(dialer->watch = watch_new(retry->loop, dialer->socket, on_writable, dialer))) {
        fail(dialer, dialer->socket < 0 ? error.message : "too few file descriptors are left");
        return;
    }
    watch_for(dialer->watch, UV_WRITABLE);
    watch_timer(dialer->watch, CONNECT_TIMEOUT_US, on_timeout);
}

static void dial_first(void *context, const struct addresses *found)
{
    struct dialer *dialer = context;

    dialer->lookup = NULL;
    dialer->addresses = *found;
    dialer->tried = 0;
    if (found->count)
        dial_next(&dialer->retry);
    else
        fail(dialer, found->failure.message);
}

static void begin_round(uv_timer_t *retry)
{
    struct dialer *dialer = retry->data;
    const struct destination *destination = &dialer->destination;

    if (*destination->name)
        dialer->lookup = lookup_start(retry->loop, destination->name, dial_first, dialer);
    else
        dial_first(dialer,
                   &(struct addresses){.each = {destination->endpoint.address}, .count = 1});
}

/* A router that accepts and hangs up at once is backed off from like one that refuses. */
void dialer_connection_ended(struct dialer *dialer)
{
    if (monotonic_us() - dialer->connected_us > dialer->backoff_us)
        dialer->backoff_us = dialer->owner->options->retry_min_us;
    retry_later(dialer);
}

void dialer_start(struct connections *connections, const struct destination *router)
{
    struct dialer *dialer = must_calloc(1, sizeof *dialer);

    *dialer = (struct dialer){.owner = connections,
                              .destination = *router,
                              .router = router->endpoint,
                              .socket = -1,
                              .backoff_us = connections->options->retry_min_us};
    list_append(&connections->dialers, &dialer->link);
    uv_timer_init(connections->loop, &dialer->retry);
    dialer->retry.data = dialer;
    uv_timer_start(&dialer->retry, begin_round, 0, 0);
}

void dialers_stop(struct connections *connections)
{
    LIST_EACH (struct dialer, dialer, &connections->dialers, link) {
        abandon_attempt(dialer);
        if (dialer->lookup)
            lookup_cancel(dialer->lookup);
        uv_close((uv_handle_t *)&dialer->retry, free_handle_owner);
    }
}
