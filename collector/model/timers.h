/* Deadlines on a feed's clock, in a binary heap. {0} is empty, and an unset timer. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct timer {
    void (*fire)(struct timer *timer);
    uint64_t order; /* of timers that are due together, the lowest goes first */
    int64_t due;
    size_t place; /* in the heap, from 1 */
};

struct timers {
    struct timer **heap;
    size_t count, capacity;
};

void timer_set(struct timers *timers, struct timer *timer, int64_t due);
/* Sets it, unless it is due sooner. */
void timer_hasten(struct timers *timers, struct timer *timer, int64_t due);
void timer_cancel(struct timers *timers, struct timer *timer);
void timers_free(struct timers *timers);

static inline struct timer *timers_first(const struct timers *timers)
{
    return timers->count ? timers->heap[1] : NULL;
}
