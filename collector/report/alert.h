/* An alert from the moment that it fires until it resolves. */
#pragma once

#include "collector/report/direction.h"
#include "collector/report/reporter.h"

/* A number that only some alerts have. {0} is left out. */
struct figure {
    bool given;
    int64_t value;
};

static inline struct figure figure_of(uint64_t value)
{
    return (struct figure){true, (int64_t)value};
}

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
    int64_t fired_at;
    char *summary;
};

__attribute__((format(printf, 2, 3))) void alert_fire(struct alert *alert, const char *summary,
                                                      ...);
/* Does nothing unless it is firing. */
void alert_resolve(struct alert *alert, const char *resolution);
/* The members of a firing alert, but for its source. */
void alert_write(struct alert *alert, struct buffer *out);
