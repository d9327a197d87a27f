/* Events to PostgreSQL, exactly once. */
#pragma once

#include "sinks/history/ledger.h"
#include "sinks/sink.h"

struct postgres_options {
    char *uri; /* NULL turns the sink off */
    struct event_filter filter;
    bool route_events;                        /* store each one */
    int64_t retention_us, route_retention_us; /* 0 keeps for ever */
    int64_t statistics_retention_us;          /* the same, or SETTING_AUTO */
    int64_t timeout_us;
    unsigned route_history; /* auto, no or yes */
    uint64_t max_changes;   /* 0 for no limit */
};

extern const struct sink_driver postgres_driver;

/* As route_history_views(). */
unsigned postgres_history_views(const struct postgres_options *options);

/* Only brings the schema up to date, in one attempt. */
bool postgres_migrate(const struct postgres_options *options, struct error *error);
