/* What a connection has counted since it last added to the totals of the process. */
#pragma once

#include "collector/report/names.h"
#include "parsers/bmp/message.h"
#include "sinks/event/event.h"
#include "support/counter.h"

/* Nothing but uint64_t, so that it can be added up as an array. */
struct tally {
    uint64_t bytes;
    uint64_t messages[BMP_TYPE_COUNT + 1]; /* the last is for unknown types */
    uint64_t events[EVENT_TYPE_COUNT];
    uint64_t routes[ROUTE_ACTION_COUNT];
    uint64_t unknown_family_updates;
    uint64_t refreshes[OUTCOME_COUNT];
    uint64_t anomalies[ANOMALY_COUNT];
    uint64_t alerts[ALERT_COUNT];
    uint64_t limits[LIMIT_COUNT];
    uint64_t paths, former_paths; /* the change in each, modulo 2^64 */
};

/* Adds it to the totals, and zeroes it. */
void tally_publish(struct tally *tally);

/* The rest gives the totals of the process, as last published. For any thread. */
uint64_t tally_total_paths(void);
uint64_t tally_total_former_paths(void);
uint64_t tally_total_refusals(enum limit limit);
void tally_counters_visit(counter_visitor *visit, void *context);
