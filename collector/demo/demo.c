/* Sends each router's script over a connection of its own. A script stands still while its last
 * bytes are unsent, which bounds the memory, and starts again after an outage, be that in its
 * story or not. */
#include "collector/demo/demo.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/demo/script.h"
#include "support/log.h"
#include "support/memory.h"

#define TICK (100 * MILLISECOND)
#define LONGEST_TICK SECOND /* so that no burst follows a suspend */
#define RECONNECT_AFTER (5 * SECOND)

struct sender {
    unsigned index, outages;
    int socket;
    struct demo_script *script; /* NULL while there is no connection */
    struct buffer unsent;
    int64_t reconnect_us;
};

struct demo {
    union socket_address collector; /* Linux takes the wildcard address for loopback */
    struct sender senders[DEMO_ROUTERS];
    pthread_t thread;
    atomic_bool stopping;
};

/* The routers are 127.0.1.1 and up; IPv6 has but one loopback address. */
static bool bind_source(const struct demo *demo, const struct sender *sender)
{
    struct sockaddr_in source = {.sin_family = AF_INET,
                                 .sin_addr = {htonl(0x7f000101 + sender->index)}};

    return demo->collector.any.sa_family != AF_INET ||
           bind(sender->socket, (const struct sockaddr *)&source, sizeof source) == 0;
}

static void hang_up(struct sender *sender)
{
    if (sender->socket >= 0)
        close(sender->socket);
    demo_script_free(sender->script);
    buffer_free(&sender->unsent);
    *sender = (struct sender){.index = sender->index, .outages = sender->outages, .socket = -1};
}

static void retry_later(struct sender *sender, struct moment now)
{
    log_warning("demo: %s cannot reach the collector: %m", demo_cast[sender->index].name);
    hang_up(sender);
    sender->reconnect_us = now.monotonic_us + RECONNECT_AFTER;
}

static void begin_outage(struct sender *sender, struct moment now)
{
    hang_up(sender);
    sender->outages++;
    sender->reconnect_us = now.monotonic_us + demo_cast[sender->index].away_for * SECOND;
}

static bool dial(const struct demo *demo, struct sender *sender)
{
    sender->socket =
        socket(demo->collector.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (sender->socket < 0 || !bind_source(demo, sender))
        return false;
    if (connect(sender->socket, &demo->collector.any, sizeof demo->collector) != 0 &&
        errno != EINPROGRESS)
        return false;
    sender->script = demo_script_begin(sender->index, sender->outages, &sender->unsent);
    return true;
}

static bool send_some(struct sender *sender)
{
    if (!sender->unsent.length)
        return true;

    ssize_t sent = send(sender->socket, sender->unsent.data, sender->unsent.length, MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN || errno == EINTR;
    buffer_consume(&sender->unsent, (size_t)sent);
    return true;
}

static void tick(const struct demo *demo, struct sender *sender, struct moment now,
                 int64_t elapsed_us)
{
    if (now.monotonic_us < sender->reconnect_us)
        return;
    if (sender->script && !sender->unsent.length)
        demo_script_advance(sender->script, elapsed_us, now.wall_us, &sender->unsent);
    if (!(sender->script || dial(demo, sender)) || !send_some(sender))
        retry_later(sender, now);
    else if (!sender->unsent.length && demo_script_is_over(sender->script))
        begin_outage(sender, now);
}

static void *run(void *argument)
{
    struct demo *demo = argument;
    int64_t last_us = monotonic_us();

    while (!atomic_load(&demo->stopping)) {
        struct moment now = clock_now();
        int64_t elapsed_us = now.monotonic_us - last_us;
        for (size_t i = 0; i < DEMO_ROUTERS; i++)
            tick(demo, &demo->senders[i], now,
                 elapsed_us < LONGEST_TICK ? elapsed_us : LONGEST_TICK);
        last_us = now.monotonic_us;
        usleep(TICK);
    }
    return NULL;
}

struct demo *demo_start(const struct endpoint *collector, struct error *error)
{
    struct demo *demo = must_calloc(1, sizeof *demo);

    endpoint_to_socket(collector, &demo->collector);
    for (unsigned i = 0; i < DEMO_ROUTERS; i++)
        demo->senders[i] = (struct sender){.index = i, .socket = -1};

    int failure = pthread_create(&demo->thread, NULL, run, demo);
    if (!failure)
        return demo;
    error_set(error, "cannot start the simulated routers: %s", strerror(failure));
    free(demo);
    return NULL;
}

void demo_stop(struct demo *demo)
{
    if (!demo)
        return;
    atomic_store(&demo->stopping, true);
    pthread_join(demo->thread, NULL);
    for (size_t i = 0; i < DEMO_ROUTERS; i++)
        hang_up(&demo->senders[i]);
    free(demo);
}
