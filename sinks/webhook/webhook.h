/* Alerts to an HTTP endpoint. */
#pragma once

#include "sinks/sink.h"

enum webhook_format { WEBHOOK_JSON, WEBHOOK_SLACK, WEBHOOK_ALERTMANAGER };

struct webhook_options {
    char *url;           /* NULL turns the sink off */
    char *dashboard_url; /* the base of links; `serve` fills it in if unset */
    struct event_filter filter;
    unsigned format;          /* enum webhook_format */
    struct text_list headers; /* "NAME=VALUE" */
    char *ca_file;
    int64_t timeout_us, repeat_every_us;
};

extern const struct sink_driver webhook_driver;
