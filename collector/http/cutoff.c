#include "collector/http/cutoff.h"

#include <poll.h>

#include "support/clock.h"

/* A client that has closed only its sending side looks just like one that has gone. The first look
 * comes late, so that such a client still gets every answer that is quick. */
#define FIRST_LOOK (500 * MILLISECOND)
#define LOOK_INTERVAL (50 * MILLISECOND)

struct cutoff cutoff_begin(int socket, int64_t timeout_us, const atomic_bool *server_stopping)
{
    int64_t now_us = monotonic_us();

    return (struct cutoff){.timeout_us = timeout_us,
                           .deadline_us = now_us + timeout_us,
                           .socket = socket,
                           .server_stopping = server_stopping,
                           .next_look_us = now_us + FIRST_LOOK};
}

static bool client_has_gone(struct cutoff *cutoff)
{
    struct pollfd socket = {.fd = cutoff->socket, .events = POLLRDHUP};
    int64_t now_us = monotonic_us();

    if (now_us < cutoff->next_look_us)
        return false;
    cutoff->next_look_us = now_us + LOOK_INTERVAL;
    return poll(&socket, 1, 0) > 0;
}

bool cutoff_is_abandoned(void *context)
{
    struct cutoff *cutoff = context;

    cutoff->abandoned =
        cutoff->abandoned || atomic_load(cutoff->server_stopping) || client_has_gone(cutoff);
    return cutoff->abandoned;
}

bool cutoff_is_overdue(const struct cutoff *cutoff)
{
    return monotonic_us() >= cutoff->deadline_us;
}
