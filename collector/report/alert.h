/* An alert from the moment that it fires until it resolves. */
#pragma once

#include "collector/report/direction.h"
#include "collector/report/reporter.h"
#include "sinks/alerts/silences.h"

/* A number that only some alerts have. {0} is left out. */
struct figure {
    bool given;
    int64_t value;
};

static inline struct figure figure_of(uint64_t value)
{
    return (struct figure){true, (int64_t)value};
}

void figure_write(struct buffer *out, const char *key, struct figure figure);

/* Its owner embeds it, fills in all but the last group, and resolves it before freeing it. */
struct alert {
    struct event_source source;
    enum alert_name name;
    const char *reason;

    enum direction direction; /* counts only if the source has a family */
    uint64_t window;          /* its number, or 0 */
    struct figure open_us, routes_before, stale, count, unreachable;
    const struct buffer *routes; /* from route_list_add(), or NULL */
    /* Brings the figures up to date. NULL if they stay as they were when it fired. */
    void (*update)(struct alert *alert);

    struct link link; /* in the reporter's list */
    uint64_t number;  /* 0 unless it is firing */
    uint64_t series;  /* the first half of its `alert_id` */
    struct muting muting;
    int64_t fired_at;
    char *summary;
};

__attribute__((format(printf, 2, 3))) void alert_fire(struct alert *alert, const char *summary,
                                                      ...);
/* Does nothing unless it is firing. */
void alert_resolve(struct alert *alert, const char *resolution);
/* The members of a firing alert, but for its source. */
void alert_write(struct alert *alert, struct buffer *out);
/* For a firing alert whose silence may have begun or ended. */
void alert_review_silence(struct alert *alert);

/* The rest is for standing alerts, which outlast connections and restarts (sinks/alerts/status.h).
 */

/* Its events come from there from now on. */
void alert_move(struct alert *alert, struct event_source source);
/* Frees it with no event, since the next run goes on with it. */
void alert_leave_firing(struct alert *alert);

/* One that the run before left firing. */
struct stored_alert {
    struct alert alert;     /* without a source */
    struct peer_label peer; /* with no address if it is about the router */
    void *event;            /* which holds the texts */
};

/* False unless the event is of a standing alert that this release knows. */
bool stored_alert_read(const struct record *event, struct stored_alert *stored);
void stored_alert_free(struct stored_alert *stored);
/* `alert` has its source, is not firing, and goes on as the stored one, with no event. */
void alert_resume(struct alert *alert, const struct stored_alert *stored);
