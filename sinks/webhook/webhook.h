/* Alerts to an HTTP endpoint. */
#pragma once

#include "sinks/sink.h"

struct webhook_options {
    char *url;           /* NULL turns the sink off */
    char *dashboard_url; /* the base of links; `serve` fills it in if unset */
    struct event_filter filter;
};

extern const struct sink_driver webhook_driver;
