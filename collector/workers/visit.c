/* Shows the routers to another thread's query, each on its own worker. */
#include <stdlib.h>

#include "collector/workers/internal.h"

struct stop {
    uint64_t id;
    struct worker *worker;
    struct router *router;
};

struct tour {
    struct stop *next, *end;
    router_visitor *visitor;
    void *context;
};

static void reserve_routers(struct worker *worker, void *stops)
{
    LIST_EACH (struct router, router, &worker->routers->all, link) {
        router->visits++;
        buffer_put(stops, &(struct stop){router_id(router), worker, router}, sizeof(struct stop));
    }
}

static int by_id(const void *left, const void *right)
{
    const struct stop *a = left, *b = right;

    return (a->id > b->id) - (a->id < b->id);
}

/* False if the visitor wants to be called again. */
static bool visit_next(struct tour *tour)
{
    if (!tour->visitor(tour->next->router, tour->context))
        return false;
    tour->next->router->visits--;
    tour->next++;
    return true;
}

static void visit_for_a_turn(struct worker *worker, void *context)
{
    struct tour *tour = context;
    int64_t end_us = monotonic_us() + TURN_US;

    while (visit_next(tour) && tour->next < tour->end && tour->next->worker == worker &&
           monotonic_us() < end_us)
        continue;
}

void workers_visit(struct workers *workers, router_visitor *visitor, void *context)
{
    struct buffer stops = {0};

    workers_call_each(workers, reserve_routers, &stops);
    if (!stops.length)
        return;

    size_t count = stops.length / sizeof(struct stop);
    struct tour tour = {.next = (struct stop *)stops.data, .visitor = visitor, .context = context};
    tour.end = tour.next + count;
    qsort(tour.next, count, sizeof(struct stop), by_id);
    while (tour.next < tour.end)
        worker_call(tour.next->worker, visit_for_a_turn, &tour);
    buffer_free(&stops);
}
