/* Events as JSON Lines. */
#pragma once

#include "sinks/sink.h"

struct jsonl_options {
    char *path; /* "-" for standard output; NULL turns the sink off */
    struct event_filter filter;
};

extern const struct sink_driver jsonl_driver;
