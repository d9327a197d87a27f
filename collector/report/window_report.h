/* The events of refreshes: a request, a window from its begin to its end, and its effect. */
#pragma once

#include "collector/report/direction.h"
#include "collector/report/reporter.h"
#include "parsers/bgp/refresh.h"

/* routes_before = refreshed + withdrawn + stale */
struct window_counts {
    uint64_t routes_before, refreshed, changed, withdrawn, stale, added, purged;
};

/* A window at one moment. */
struct window_report {
    struct event_source source;
    uint64_t number;
    enum window_kind kind;
    enum view view;
    enum accuracy accuracy;
    const char *scope;                  /* in words */
    const char *cause;                  /* of a bulk change, or NULL */
    const struct window_counts *counts; /* or NULL */
    int64_t started_us, last_progress_us, open_us;
    bool stalled;
    const struct buffer *details;      /* from the window_details_*() functions */
    const struct buffer *stale_routes; /* from route_list_add(), or NULL */
};

/* Each notes something that every later event of a window repeats. `request` is its event's number.
 */
void window_details_of_options(struct buffer *details, const struct bgp_refresh *borr);
void window_details_of_request(struct buffer *details, struct event_source source, uint64_t request,
                               int64_t requested_us, int64_t latency_us);

/* `type` is EVENT_REFRESH_BEGIN or EVENT_REFRESH_PROGRESS. */
void report_window(const struct window_report *window, enum event_type type);
void report_window_end(const struct window_report *window, enum outcome outcome, int64_t ended_us,
                       int64_t duration_us);
/* The members of its events, but for its source and its end. */
void window_report_write(const struct window_report *window, struct buffer *out);

void report_refresh_request(struct event_source source, enum direction direction,
                            const struct bgp_refresh *request, const char *scope);

/* The net difference that a window made to one view. */
struct effect_report {
    struct event_source source;
    uint64_t window;
    enum window_kind kind;
    enum view view;
    enum accuracy accuracy;
    uint64_t paths_after, added, removed, changed, unreachable;
    bool knows_validity;
    uint64_t removed_invalid;
    int64_t started_us, settled_us;
};

static inline uint64_t effect_paths_before(const struct effect_report *effect)
{
    return effect->paths_after + effect->removed - effect->added;
}

void report_effect(const struct effect_report *effect);
