/* Alerts to an HTTP endpoint. */
#pragma once

#include "sinks/sink.h"

enum webhook_format { WEBHOOK_JSON, WEBHOOK_SLACK, WEBHOOK_ALERTMANAGER };
extern const char *const webhook_format_names[];

struct webhook_options {
    char *url;           /* NULL turns the sink off */
    char *dashboard_url; /* the base of links; `serve` fills it in if unset */
    struct event_filter filter;
    unsigned format;          /* enum webhook_format */
    struct text_list headers; /* "NAME=VALUE" */
    char *ca_file;
    int64_t timeout_us, repeat_every_us, group_wait_us, unseen_hold_us;
};

extern const struct sink_driver webhook_driver;
/* That, or for Slack and Alertmanager one that also hears which alerts are still open. */
const struct sink_driver *webhook_driver_for(const struct webhook_options *options);
