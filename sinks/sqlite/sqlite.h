/* History in the data directory, for a collector without PostgreSQL. */
#pragma once

#include "sinks/sink.h"

struct sqlite_options {
    bool enabled; /* takes effect with a data directory and no PostgreSQL */
    struct event_filter filter;
};

extern const struct sink_driver sqlite_driver;
