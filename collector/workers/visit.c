/* Shows the sessions to another thread's query, each on its own worker. */
#include <stdlib.h>

#include "collector/session/inspect.h"
#include "collector/workers/internal.h"

struct stop {
    uint64_t connection;
    struct worker *worker;
    struct intake *intake;
};

struct tour {
    struct stop *next, *end;
    bool begun; /* the visit at `next` */
    session_visitor *visitor;
    void *context;
};

static void reserve_intakes(struct worker *worker, void *stops)
{
    LIST_EACH (struct intake, intake, &worker->intakes, link) {
        struct stop stop = {session_connection(intake->session), worker, intake};
        if (intake->closed)
            continue;
        intake->visits++;
        buffer_put(stops, &stop, sizeof stop);
    }
}

static int by_connection(const void *left, const void *right)
{
    const struct stop *a = left, *b = right;

    return (a->connection > b->connection) - (a->connection < b->connection);
}

/* False if the visitor wants to be called again. */
static bool visit_next(struct tour *tour)
{
    struct intake *intake = tour->next->intake;

    if (tour->begun || !intake->closed)
        tour->begun = !tour->visitor(intake->session, tour->context);
    if (tour->begun)
        return false;
    if (--intake->visits == 0 && intake->closed)
        intake_schedule(intake);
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

void workers_visit(struct workers *workers, session_visitor *visitor, void *context)
{
    struct buffer stops = {0};

    workers_call_each(workers, reserve_intakes, &stops);
    if (!stops.length)
        return;

    size_t count = stops.length / sizeof(struct stop);
    struct tour tour = {.next = (struct stop *)stops.data, .visitor = visitor, .context = context};
    tour.end = tour.next + count;
    qsort(tour.next, count, sizeof(struct stop), by_connection);
    while (tour.next < tour.end)
        worker_call(tour.next->worker, visit_for_a_turn, &tour);
    buffer_free(&stops);
}
