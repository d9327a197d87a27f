/* When a request's work must end: at its deadline, or once nobody waits for the answer. It is for
 * one thread at a time, which is the request's own or the worker that it waits for. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct cutoff {
    int64_t timeout_us, deadline_us;
    int socket;
    const atomic_bool *server_stopping;
    int64_t next_look_us; /* at the socket */
    bool abandoned;       /* some work was left undone for that reason */
};

struct cutoff cutoff_begin(int socket, int64_t timeout_us, const atomic_bool *server_stopping);
/* Whether the client has gone, or the server is stopping. Cheap enough for an inner loop. */
bool cutoff_is_abandoned(void *cutoff);
bool cutoff_is_overdue(const struct cutoff *cutoff);
