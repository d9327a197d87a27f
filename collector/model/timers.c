#include "collector/model/timers.h"

#include <stdbool.h>
#include <stdlib.h>

#include "support/memory.h"

static bool goes_before(const struct timer *a, const struct timer *b)
{
    return a->due != b->due ? a->due < b->due : a->order < b->order;
}

static void put_at(struct timers *timers, struct timer *timer, size_t place)
{
    timers->heap[place] = timer;
    timer->place = place;
}

/* Moves the timer from the vacant `place` to where it belongs. */
static void settle(struct timers *timers, struct timer *timer, size_t place)
{
    struct timer **heap = timers->heap;

    for (; place > 1 && goes_before(timer, heap[place / 2]); place /= 2)
        put_at(timers, heap[place / 2], place);
    for (size_t child; (child = place * 2) <= timers->count; place = child) {
        child += child < timers->count && goes_before(heap[child + 1], heap[child]);
        if (!goes_before(heap[child], timer))
            break;
        put_at(timers, heap[child], place);
    }
    put_at(timers, timer, place);
}

void timer_set(struct timers *timers, struct timer *timer, int64_t due)
{
    if (timers->count + 1 >= timers->capacity) {
        timers->capacity = timers->capacity * 2 + 8;
        timers->heap = must_realloc((void *)timers->heap, timers->capacity, sizeof(void *));
    }
    timer->due = due;
    settle(timers, timer, timer->place ? timer->place : ++timers->count);
}

void timer_hasten(struct timers *timers, struct timer *timer, int64_t due)
{
    if (!timer->place || due < timer->due)
        timer_set(timers, timer, due);
}

void timer_cancel(struct timers *timers, struct timer *timer)
{
    if (!timer->place)
        return;
    struct timer *last = timers->heap[timers->count--];
    if (last != timer)
        settle(timers, last, timer->place);
    timer->place = 0;
}

void timers_free(struct timers *timers)
{
    free((void *)timers->heap);
    *timers = (struct timers){0};
}
