/* Which worker each router lives on. All of a router's connections must meet on one thread, since
 * they share its tables. For any thread. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include "support/buffer.h"

struct worker;

/* Empty when zeroed, once the mutex is initialised. */
struct homes {
    pthread_mutex_t mutex;
    struct buffer entries;
};

/* Holds the router to its present worker, or if it has none to `otherwise`, and returns which. */
struct worker *homes_claim(struct homes *homes, uint64_t router_id, struct worker *otherwise);
/* Holds it to this worker, even if it has another too, as one that a tap sees may. */
void homes_hold(struct homes *homes, uint64_t router_id, struct worker *worker);
/* Undoes one claim or hold. */
void homes_release(struct homes *homes, uint64_t router_id, struct worker *worker);
void homes_free(struct homes *homes);
