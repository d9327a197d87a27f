/* The counts behind the graphs, as private records for the SQL sinks. */
#pragma once

#include "collector/report/alert.h"

struct sample {
    struct figure received, accepted, least_accepted;
    uint64_t changes;
    struct figure router_received, router_accepted; /* from its last statistics */
    bool disagrees;                                 /* with ours, at the moment of those */
};

/* It is of the period that began at `time_us`. With no peer in `source`, it is the router's. */
void report_sample(struct event_source source, const struct sample *sample, int64_t time_us,
                   bool hourly);
