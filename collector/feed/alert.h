/* An alert from the moment that it fires until it resolves. */
#pragma once

#include "collector/feed/anomaly.h"
#include "collector/feed/timers.h"
#include "support/buffer.h"
#include "support/list.h"

#define ALERTS(X)                               \
    X(STALLED_EORR, "stalled_eorr")             \
    X(UNANSWERED_REQUEST, "unanswered_request") \
    X(STALLED_END_OF_RIB, "stalled_end_of_rib") \
    X(MASS_PURGE, "mass_purge")                 \
    X(REFRESH_STORM, "refresh_storm")           \
    X(ROUTES_SURVIVED_PURGE, "routes_survived_purge")

#define AS_ALERT(id, name) ALERT_##id,
enum alert_name { ALERTS(AS_ALERT) ALERT_COUNT };

extern const char *const alert_names[];

/* Its owner embeds it, fills in the first group, and resolves it before freeing it. */
struct alert {
    struct about about;
    enum alert_name name;
    const char *reason;
    /* Adds the fields of this kind of alert, as they are now. */
    void (*describe)(const struct alert *alert, struct buffer *out);

    struct link link; /* in the feed's list */
    uint64_t number;  /* 0 unless it is firing */
    int64_t fired_at;
    char *summary;
};

__attribute__((format(printf, 2, 3))) void alert_fire(struct alert *alert, const char *summary,
                                                      ...);
/* Does nothing unless it is firing. */
void alert_resolve(struct alert *alert, const char *resolution);
/* The members of a firing alert, but for whom it is about. */
void alert_write(const struct alert *alert, struct buffer *out);
