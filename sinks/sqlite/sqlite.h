/* History in the data directory, for a collector without PostgreSQL. */
#pragma once

#include "sinks/history/ledger.h"
#include "sinks/sink.h"

#define HISTORY_FILE "history.db"

struct sqlite_options {
    bool enabled; /* takes effect with a data directory and no PostgreSQL */
    struct event_filter filter;
    /* For each of these 0 means no limit, and all but the first may be SETTING_AUTO. */
    int64_t retention_us, statistics_retention_us;
    int64_t max_bytes, min_free_bytes;
    bool route_history;
    uint64_t max_changes; /* 0 for no limit */
};

extern const struct sink_driver sqlite_driver;
