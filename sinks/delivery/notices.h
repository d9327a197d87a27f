/* The collector's own events: its alerts and its anomalies, each also logged. For any thread. */
#pragma once

#include <pthread.h>

#include "sinks/alerts/silences.h"
#include "sinks/delivery/delivery.h"

/* Each alert that can fire has a slot. A sink's are at its index from the first two. */
enum { SLOT_BACKLOG = 0, SLOT_GONE = MAX_SINKS, SLOT_OUTBOX_FULL = 2 * MAX_SINKS, SLOT_COUNT };

struct own_alert {
    struct buffer members; /* as it fired; empty while it is not firing */
    const char *name, *sink;
    struct muting muting;
};

struct notices {
    pthread_mutex_t lock;
    struct emitter emitter;
    const char *collector;
    uint64_t alert_count;
    struct own_alert alerts[SLOT_COUNT];
    int64_t period_start_us;
    uint64_t period_anomalies, suppressed;
    char *set_aside_path;       /* NULL without a data directory */
    struct silences *silences;  /* NULL in a replay */
    struct buffer carried_over; /* see unfinished_carry_over() */
};

struct alert_cause {
    const char *name, *severity, *reason;
    const char *sink; /* may be NULL. These four are string constants */
    uint64_t count;
    struct error summary;
};

void notices_init(struct notices *notices, const struct delivery_options *options,
                  struct batch_output output);
void notices_free(struct notices *notices);

/* Both do nothing if the alert is in that state. True if the alert begins with this call. */
bool notices_fire(struct notices *notices, size_t slot, const struct alert_cause *cause);
void notices_resolve(struct notices *notices, size_t slot, const char *resolution);
/* Tells of each alert whose silence is over. */
void notices_review_silences(struct notices *notices);
void notices_list_alerts(struct notices *notices, struct buffer *lines);

__attribute__((format(printf, 3, 4))) void
notices_anomaly(struct notices *notices, const char *code, const char *format, ...);
/* Keeps the event in the data directory, and reports it. */
void notices_set_aside(struct notices *notices, const char *sink, struct cursor event,
                       const char *why);
