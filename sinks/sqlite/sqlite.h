/* History in the data directory, for a collector without PostgreSQL. */
#pragma once

#include "sinks/sink.h"

#define HISTORY_FILE "history.db"

struct sqlite_options {
    bool enabled; /* takes effect with a data directory and no PostgreSQL */
    struct event_filter filter;
    int64_t retention_us; /* 0 keeps for ever */
};

extern const struct sink_driver sqlite_driver;
