/* A run of events in stored batches. It can be narrowed to find one that a database refuses. */
#pragma once

#include "sinks/sink.h"

struct span {
    const struct stored_batch *batches;
    size_t batch_count;
    const struct event_filter *filter;
    uint64_t first, end; /* among the routes and other records that the filter takes, from 0 */
};

/* Start from {.span = span}. */
struct span_walk {
    const struct span *span;
    struct batch_reader reader;
    size_t next_batch;
    uint64_t passed;

    struct record record;
    uint64_t first_sequence, end_sequence; /* those of its events that are in the span */
};

static inline struct span span_of(const struct stored_batch *batches, size_t count,
                                  const struct event_filter *filter)
{
    return (struct span){batches, count, filter, 0, UINT64_MAX};
}

bool span_next(struct span_walk *walk);

/* Hands one of the record's events to the context's set_aside(). */
void record_set_aside(const struct record *record, uint64_t sequence,
                      const struct sink_context *context, const char *why);

static inline bool record_is_purge(const struct record *record)
{
    return record->type == EVENT_ROUTE && record->routes.action == ROUTE_PURGE;
}
