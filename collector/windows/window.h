/* What windows of all kinds share: their counts, their events, their stall alert and their end.
 *
 * A window is a stretch of time in which something happens to a table. Each kind is one file, which
 * listens to the table (struct listener) and opens a window when it sees its occasion:
 *
 *     initial.c          a first dump, from Peer Up to End-of-RIB
 *     inferred.c         a burst of repeats, where nothing is mirrored
 *     bulk_change.c      a large share of the table changing, with no other explanation
 *     refresh/marked.c   from BoRR to EoRR
 *
 * The kind embeds a struct window, and gives it a struct window_class. A window may stay
 * unpublished while its kind is not sure of it, and nobody hears of one that is then discarded. */
#pragma once

#include "collector/report/window_report.h"
#include "collector/windows/effect.h"

struct window;

enum { WINDOW_ENDED = -1 };

struct window_class {
    /* Fires the kind's alerts and timeouts. Returns its next deadline, or WINDOW_ENDED. */
    int64_t (*check)(struct window *window);
    /* Ends a published window from outside, with no purge. */
    void (*interrupt)(struct window *window, enum outcome outcome);
};

struct window {
    struct open_window open; /* has its table */
    const struct window_class *class;
    enum window_kind kind;
    uint64_t number; /* 0 until it is published */

    struct selection selection;
    uint32_t generation; /* a live route of an earlier one is stale for it */
    struct window_counts counts;
    bool exact; /* as far as its kind can tell; a loss or a limit overrules it */
    uint64_t losses_at_start, lapses_at_start;
    struct effects *effects; /* or NULL */
    bool loss_alerted;       /* an alert has told that it removed many routes */

    struct stamp started, last_progress;
    int64_t overdue_from;
    int64_t report_due; /* NEVER unless it has moved since the last report */
    struct alert alert;

    /* For its events: see struct window_report. */
    struct buffer details;
    const struct buffer *stale_routes;
    const char *cause;
};

/* Takes over `selection`, or selects the whole family if that is NULL. It counts nothing yet. */
void window_init(struct window *window, struct table *table, enum window_kind kind,
                 const struct window_class *class, struct selection *selection);
/* From now on, the live routes of the table are stale for it. */
void window_start_counting(struct window *window, uint64_t routes_before);
/* For a change within its scope. True if that moved it on. */
bool window_count(struct window *window, const struct change *change);
void window_note_progress(struct window *window);
/* Numbers it and gives `refresh_begin`. */
void window_publish(struct window *window);
/* Runs its check at the next chance. */
void window_recheck(struct window *window);

/* After either of these two, the kind may free it. This one gives `refresh_end`. */
void window_end(struct window *window, enum outcome outcome, struct stamp ended);
/* For one that was never published. */
void window_discard(struct window *window);

static inline struct table *window_table(const struct window *window)
{
    return window->open.table;
}

static inline struct connection *window_connection(const struct window *window)
{
    return table_connection(window->open.table);
}

static inline const struct peer_policy *window_policy(const struct window *window)
{
    return &window->open.table->peer->policy;
}

static inline bool window_is_stale(const struct window *window, struct path path)
{
    return path.generation < window->generation && table_path_is_live(window->open.table, path);
}

/* Messages went missing while it was open, or the meaning of its options did. */
bool window_had_loss(const struct window *window);
bool window_has_counts(const struct window *window);
bool window_is_exact(const struct window *window);
struct window_report window_report_of(const struct window *window);

/* Fires the alert once it is due; returns when that will be, or NEVER once it has fired. */
int64_t window_watch_for_stall(struct window *window, enum alert_name name);
