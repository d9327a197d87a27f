/* Looks up a host name on a thread of its own. libuv's pool would do, but for the stop: a process
 * cannot exit while one of those threads waits for a name server. */
#pragma once

#include <uv.h>

#include "collector/net/endpoint.h"

enum { MAX_ADDRESSES = 8 };

struct addresses {
    struct address each[MAX_ADDRESSES]; /* best first */
    size_t count;
    struct error failure; /* why there is none */
};

struct lookup;

/* `done` is called once, on the loop's thread, and the lookup is gone by then. */
struct lookup *lookup_start(uv_loop_t *loop, const char *name,
                            void (*done)(void *context, const struct addresses *found),
                            void *context);
/* Before that call, which then never comes. It does not wait. */
void lookup_cancel(struct lookup *lookup);
