/* A window of any kind: its counts, its events, its timers and its end. */
#pragma once

#include "collector/refresh/selection.h"
#include "collector/refresh/view.h"
#include "collector/rib/walk.h"

#define WINDOW_KINDS(X)     \
    X(ENHANCED, "enhanced") \
    X(OPTIONS, "options")   \
    X(INITIAL, "initial")   \
    X(INFERRED, "inferred")

#define AS_WINDOW_KIND(id, name) WINDOW_##id,
enum window_kind { WINDOW_KINDS(AS_WINDOW_KIND) WINDOW_KIND_COUNT };

/* Ends with NULL. */
extern const char *const window_kind_names[];

/* routes_before = refreshed + withdrawn + stale */
struct window_counts {
    uint64_t routes_before, refreshed, changed, withdrawn, stale, added, purged;
};

struct window {
    struct peer_view *view;
    enum window_kind kind;
    uint64_t number; /* 0 until it is published */
    struct link in_feed, in_subject, in_tracker;

    struct selection selection;
    struct indexed_scope indexed;
    uint32_t generation;
    struct window_counts counts;
    bool exact_at_start;
    uint64_t losses_at_start, refusals_at_start;

    struct stamp started, last_progress;
    int64_t report_due; /* NEVER unless it has moved since the last report */
    struct timer timer;
    /* Fires the kind's alerts and timeouts. Returns its next deadline, or WINDOW_ENDED. */
    int64_t (*check)(struct window *window);
    struct alert alert;

    /* Fixed JSON members of its events: its options and request, or the routes not re-sent. */
    struct buffer details;
    uint16_t refresh_id;
    uint64_t id_epoch;
    struct stamp checkpoint; /* for the kind's own use */
    uint64_t checkpoint_count;
};

enum { WINDOW_ENDED = -1 };
/* The most routes that one event lists. */
enum { MAX_LISTED_ROUTES = 1000 };

/* Takes over `selection`, or selects the whole family if that is NULL. It counts nothing yet. */
struct window *window_create(struct peer_view *view, enum window_kind kind,
                             struct selection *selection, int64_t (*check)(struct window *));
/* From now on, the routes that are in the table are stale for it. */
void window_start_counting(struct window *window, uint64_t routes_before);
void window_stop_counting(struct window *window);
/* Numbers it and gives `refresh_begin`. */
void window_publish(struct window *window);
/* Runs its check at the next chance, as after a change of thresholds. */
void window_recheck(struct window *window);
/* Gives `refresh_end`, resolves its alert, and frees it. */
void window_end(struct window *window, enum outcome outcome, struct stamp ended);
/* For one that was never published. */
void window_discard(struct window *window);

struct route_change {
    enum { ROUTE_ADDED, ROUTE_REPEATED, ROUTE_CHANGED, ROUTE_REMOVED } what;
    uint32_t old_generation;
};

void window_count(struct window *window, const struct route_change *change);

static inline struct feed *window_feed(const struct window *window)
{
    return window->view->about.feed;
}

static inline const struct peer_policy *window_policy(const struct window *window)
{
    return &window->view->about.subject->policy;
}

static inline bool window_is_stale(const struct window *window, struct path path)
{
    return path.generation < window->generation;
}

/* Messages went missing while it was open, or the meaning of its options did. */
bool window_had_loss(const struct window *window);
/* False for `timing_only`. */
bool window_has_counts(const struct window *window);
bool window_is_exact(const struct window *window);

/* Fires the alert once it is due; returns when that will be, or NEVER once it has fired. */
int64_t window_watch_for_stall(struct window *window, enum alert_name name);

/* The members of its events, but for whom it is about and how it ended. */
void window_write(const struct window *window, struct buffer *out);
/* window_id and direction */
void window_write_reference(const struct peer_view *view, uint64_t number, struct buffer *out);
