/* Events to PostgreSQL, exactly once. */
#pragma once

#include "sinks/sink.h"

struct postgres_options {
    char *uri; /* NULL turns the sink off */
    struct event_filter filter;
};

extern const struct sink_driver postgres_driver;
