/* The way out for one connection's events.
 *
 * This folder holds all the JSON of events. The rules in the folders above it decide what happened,
 * and hand the facts over as plain values; each *_report.c file here gives them their field names.
 * A reporter numbers the events, counts them, and passes them on in batches. */
#pragma once

#include "collector/report/tally.h"
#include "sinks/event/emitter.h"
#include "support/list.h"

struct anomaly_allowance {
    int64_t renewed_at;
    uint64_t used, suppressed;
};

struct reporter {
    struct emitter emitter;
    struct tally tally;

    /* Its owner keeps these four current. */
    int64_t now;            /* on the timers' clock */
    struct cursor message;  /* the one in hand, for anomalies to quote */
    int64_t router_time_us; /* its timestamp, or 0 */
    uint64_t anomalies_per_minute;

    struct silences *silences; /* or NULL */
    struct list alerts;        /* those that are firing, oldest first */
    uint64_t alert_series;     /* the connection number that it began with */
    uint64_t alerts_fired, anomalies;
    struct anomaly_allowance allowances[ANOMALY_COUNT];
};

/* A peer, as events name it. */
struct peer_label {
    struct event_peer fields;
    uint64_t number;               /* in `peer_id` */
    uint8_t type;                  /* enum bmp_peer_type */
    const char *description, *vrf; /* NULL for none */
};

/* Where an event comes from: a connection, and where they apply a peer and a family. */
struct event_source {
    struct reporter *reporter;
    const struct peer_label *peer;
    const struct family *family;
};

/* `router` is NULL where it is not known yet. */
void reporter_init(struct reporter *reporter, const struct address *router,
                   struct batch_output output, int64_t wall_us);
/* Hands on the events and the counts so far. After that it holds no memory. */
void reporter_flush(struct reporter *reporter);

/* `type` is EVENT_ROUTE or EVENT_WINDOW_CHANGE. */
void report_routes(struct event_source source, enum event_type type, struct route_group *routes);

/* For this folder: returns the open object, with the common fields written. */
struct buffer *event_begin(struct event_source source, enum event_type type);
void event_end(struct event_source source);
void json_window_id(struct buffer *out, struct event_source source, uint64_t window);

/* Opens an object of live state with its common fields; the other ends it and its line. */
void state_begin(struct event_source source, struct buffer *lines);
void state_end(struct buffer *lines);
