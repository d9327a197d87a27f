#include "collector/refresh/window.h"

#include <stdlib.h>

#include "support/memory.h"

#define REPORT_INTERVAL SECOND

static void on_timer(struct timer *timer);

struct window *window_create(struct peer_view *view, enum window_kind kind,
                             struct selection *selection, int64_t (*check)(struct window *))
{
    struct window *window = must_calloc(1, sizeof *window);
    struct feed *feed = view->about.feed;

    window->view = view;
    window->kind = kind;
    window->check = check;
    window->timer.fire = on_timer;
    window->report_due = NEVER;
    window->started = window->last_progress = feed_stamp(feed);
    window->exact_at_start = view_is_exact(view);
    window->losses_at_start = view_losses(view);
    window->refusals_at_start = view->refusals;
    if (selection) {
        window->selection = *selection;
        *selection = (struct selection){0};
    } else {
        selection_init(&window->selection, NULL);
    }
    return window;
}

void window_start_counting(struct window *window, uint64_t routes_before)
{
    window->generation = ++window->view->generation;
    window->counts.routes_before = window->counts.stale = routes_before;
    scope_index_add(&window->view->scopes, &window->indexed, &window->selection.scope);
    window_recheck(window);
}

void window_stop_counting(struct window *window)
{
    scope_index_remove(&window->view->scopes, &window->indexed);
}

static void note_progress(struct window *window)
{
    struct feed *feed = window_feed(window);

    window->last_progress = feed_stamp(feed);
    if (window->report_due == NEVER) {
        window->report_due = feed->now + REPORT_INTERVAL;
        timer_hasten(&feed->timers, &window->timer, window->report_due);
    }
}

void window_count(struct window *window, const struct route_change *change)
{
    struct window_counts *counts = &window->counts;
    bool resent = change->what == ROUTE_REPEATED || change->what == ROUTE_CHANGED;

    if (change->what == ROUTE_ADDED) {
        counts->added++;
    } else if (change->old_generation < window->generation) {
        counts->stale--;
        counts->refreshed += resent;
        counts->changed += change->what == ROUTE_CHANGED;
        counts->withdrawn += !resent;
    } else {
        return;
    }
    /* Other churn must not stretch an inferred window. */
    if (resent || window->kind != WINDOW_INFERRED)
        note_progress(window);
}

bool window_had_loss(const struct window *window)
{
    return window->losses_at_start != view_losses(window->view) || window->selection.ambiguous;
}

/* Judged each time: a collector that connects late may see a BoRR before any UPDATE. */
bool window_has_counts(const struct window *window)
{
    return window->view->class->name &&
           (!view_is_mirrored(window->view) || window_feed(window)->mirrors_updates);
}

bool window_is_exact(const struct window *window)
{
    return window->exact_at_start && !window_had_loss(window) && window_has_counts(window) &&
           window->refusals_at_start == window->view->refusals;
}

static void report(struct window *window, enum event_type type)
{
    window->report_due = NEVER;
    if (!window->number)
        return;
    window_write(window, event_begin(window->view->about, type));
    event_end(window_feed(window));
}

void window_publish(struct window *window)
{
    struct feed *feed = window_feed(window);

    window->number = window->timer.order = ++feed->windows_opened;
    timer_set(&feed->timers, &window->timer, feed->now);
    list_append(&feed->windows, &window->in_feed);
    list_append(&window->view->about.subject->windows, &window->in_subject);
    report(window, EVENT_REFRESH_BEGIN);
}

void window_recheck(struct window *window)
{
    timer_hasten(&window_feed(window)->timers, &window->timer, window_feed(window)->now);
}

static void on_timer(struct timer *timer)
{
    struct window *window = OWNER(timer, struct window, timer);
    struct feed *feed = window_feed(window);

    if (window->report_due <= feed->now)
        report(window, EVENT_REFRESH_PROGRESS);
    int64_t due = window->check(window);
    if (due != WINDOW_ENDED)
        timer_set(&feed->timers, timer, due < window->report_due ? due : window->report_due);
}

void window_discard(struct window *window)
{
    if (window->view->initial == window)
        window->view->initial = NULL;
    if (window->view->burst == window)
        window->view->burst = NULL;
    window_stop_counting(window);
    timer_cancel(&window_feed(window)->timers, &window->timer);
    selection_free(&window->selection);
    buffer_free(&window->details);
    free(window);
}

void window_end(struct window *window, enum outcome outcome, struct stamp ended)
{
    struct feed *feed = window_feed(window);
    struct buffer *out = event_begin(window->view->about, EVENT_REFRESH_END);

    window_write(window, out);
    json_text(out, "outcome", outcome_names[outcome]);
    json_time(out, "ended_at", ended.wall_us);
    json_signed(out, "duration_us", stamp_interval(window->started, ended));
    event_end(feed);

    alert_resolve(&window->alert, outcome_names[outcome]);
    list_remove(&feed->windows, &window->in_feed);
    list_remove(&window->view->about.subject->windows, &window->in_subject);
    window_discard(window);
}
