/* Which records a sink takes, and how many of those there are. A record's kind is its event type,
 * or for routes their view and their sort. A set of kinds is a mask. */
#pragma once

#include "sinks/outbox/outbox.h"

enum route_sort {
    SORT_CHANGE,
    SORT_FIRST_DUMP,
    SORT_REPEAT,
    SORT_PURGE,
    SORT_OF_WINDOW,
    SORT_COUNT
};
enum {
    KIND_FIRST_PRIVATE = EVENT_TYPE_COUNT + SORT_COUNT * VIEW_COUNT,
    KIND_COUNT = KIND_FIRST_PRIVATE + EVENT_TYPE_END - EVENT_FIRST_PRIVATE
};

#define ALL_KINDS ((UINT64_C(1) << KIND_COUNT) - 1)

/* A mask with one bit. */
uint64_t kind_of(const struct record *record);
uint64_t kinds_of_filter(const struct event_filter *filter);

/* The events and bytes of each kind in some batches. {0} is empty. */
struct census {
    struct amount of_kind[KIND_COUNT];
};

/* False if the batch cannot be read to its end. */
bool census_add(struct census *census, struct cursor batch);
/* A header or a change of peer counts among the `bytes` of the record that follows it. */
void census_count(struct census *census, const struct record *record, size_t bytes);
struct amount census_total(const struct census *census, uint64_t kinds);

/* For each kind, a position after which the outbox has none of it. This spares reading batches that
 * hold nothing of interest, such as a full table's for a sink that takes no routes. */
struct kind_bounds {
    uint64_t of_kind[KIND_COUNT];
};

/* Batches up to `position` may hold what the census counts, or anything if that is NULL. */
void kind_bounds_raise(struct kind_bounds *bounds, const struct census *census, uint64_t position);
uint64_t kinds_after(const struct kind_bounds *bounds, uint64_t position);

/* What the outbox has of these kinds after one position, up to another. `*idle_until` becomes a
 * position before the first of it, with none of it in between. */
struct amount tally_stored(struct outbox *outbox, uint64_t kinds, uint64_t after, uint64_t through,
                           uint64_t *idle_until);
