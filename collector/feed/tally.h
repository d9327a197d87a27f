/* What a feed has counted since it last added to the totals of the process. */
#pragma once

#include "collector/feed/alert.h"
#include "parsers/bmp/message.h"
#include "sinks/event/event.h"
#include "support/counter.h"

#define OUTCOMES(X)             \
    X(COMPLETED, "completed")   \
    X(SUPERSEDED, "superseded") \
    X(CLEARED, "cleared")       \
    X(INVALID, "invalid")       \
    X(EXPIRED, "expired")       \
    X(PEER_DOWN, "peer_down")   \
    X(FEED_LOST, "feed_lost")   \
    X(UNMARKED, "unmarked")

#define AS_OUTCOME(id, name) OUTCOME_##id,
enum outcome { OUTCOMES(AS_OUTCOME) OUTCOME_COUNT };

extern const char *const outcome_names[];

/* Nothing but uint64_t, so that it can be added up as an array. */
struct tally {
    uint64_t bytes;
    uint64_t messages[BMP_TYPE_COUNT + 1]; /* the last is for unknown types */
    uint64_t events[EVENT_TYPE_COUNT];
    uint64_t routes[ROUTE_ACTION_COUNT];
    uint64_t unknown_family_updates;
    uint64_t refreshes[OUTCOME_COUNT];
    uint64_t anomalies[ANOMALY_COUNT];
    uint64_t alerts[ALERT_COUNT];
    uint64_t limits[LIMIT_COUNT];
    uint64_t paths; /* the change, modulo 2^64 */
};

/* Adds it to the totals, and zeroes it. */
void tally_publish(struct tally *tally);
/* In all tables of the process, as last published. */
uint64_t tally_total_paths(void);
/* The totals of all sessions. For any thread. */
void session_counters_visit(counter_visitor *visit, void *context);
