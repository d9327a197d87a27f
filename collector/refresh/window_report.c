/* A window as its events and its alert show it. */
#include <inttypes.h>
#include <stdio.h>

#include "collector/refresh/window.h"

const char *const window_kind_names[] = {WINDOW_KINDS(AS_NAME) NULL};

static const char *direction_name(const struct peer_view *view)
{
    return view_direction(view) == DIRECTION_IN ? "in" : "out";
}

static const char *accuracy_name(const struct window *window)
{
    if (!window_has_counts(window))
        return "timing_only";
    if (window->kind == WINDOW_INFERRED)
        return "estimated";
    return window_is_exact(window) ? "exact" : "partial";
}

void window_write_reference(const struct peer_view *view, uint64_t number, struct buffer *out)
{
    if (number)
        json_id(out, "window_id", view->about.feed->emitter.router.connection, "w", number);
    json_text(out, "direction", direction_name(view));
}

static void write_counts(const struct window_counts *counts, struct buffer *out)
{
    json_number(out, "routes_before", counts->routes_before);
    json_number(out, "refreshed", counts->refreshed);
    json_number(out, "changed", counts->changed);
    json_number(out, "withdrawn", counts->withdrawn);
    json_number(out, "stale", counts->stale);
    json_number(out, "added", counts->added);
    json_number(out, "purged", counts->purged);
}

static int64_t open_for(const struct window *window)
{
    return window_feed(window)->now - window->started.now;
}

void window_write(const struct window *window, struct buffer *out)
{
    const struct window_counts *counts = &window->counts;

    window_write_reference(window->view, window->number, out);
    json_text(out, "kind", window_kind_names[window->kind]);
    json_text(out, "view", view_names[window->view->name]);
    json_text(out, "scope", (const char *)window->selection.words.data);
    json_text(out, "accuracy", accuracy_name(window));
    if (window_has_counts(window))
        write_counts(counts, out);
    if (window->kind == WINDOW_INFERRED)
        json_double(out, "resent_share", (double)counts->refreshed / (double)counts->routes_before);
    json_time(out, "started_at", window->started.wall_us);
    json_time(out, "last_progress_at", window->last_progress.wall_us);
    json_signed(out, "open_us", open_for(window));
    json_bool(out, "stalled", window->alert.number);
    json_raw(out, NULL, window->details.data, window->details.length);
}

static void describe_alert(const struct alert *alert, struct buffer *out)
{
    const struct window *window = OWNER(alert, const struct window, alert);

    window_write_reference(window->view, window->number, out);
    json_signed(out, "open_us", open_for(window));
    if (!window_has_counts(window))
        return;
    json_number(out, "routes_before", window->counts.routes_before);
    json_number(out, "stale", window->counts.stale);
    if (window->kind == WINDOW_INITIAL)
        json_number(out, "count", window->counts.added);
}

static void fire(struct window *window, enum alert_name name, bool overdue, int64_t threshold)
{
    const struct window_counts *counts = &window->counts;
    bool initial = window->kind == WINDOW_INITIAL;
    char state[96] = "";

    if (window_has_counts(window) && initial)
        snprintf(state, sizeof state, "; %" PRIu64 " routes have come", counts->added);
    else if (window_has_counts(window))
        snprintf(state, sizeof state, "; %" PRIu64 " of %" PRIu64 " routes are still stale",
                 counts->stale, counts->routes_before);
    window->alert = (struct alert){.about = window->view->about,
                                   .name = name,
                                   .reason = overdue ? "overdue" : "no_progress",
                                   .describe = describe_alert};
    alert_fire(&window->alert, "The %s %s has %s for %g s with no %s%s.",
               view_family_name(window->view), initial ? "table dump" : "refresh",
               overdue ? "been open" : "not moved", (double)threshold / SECOND,
               initial ? "End-of-RIB" : "EoRR", state);
    /* So that stored rows show `stalled`. */
    window->report_due = window_feed(window)->now;
}

int64_t window_watch_for_stall(struct window *window, enum alert_name name)
{
    const struct peer_policy *policy = window_policy(window);
    int64_t now = window_feed(window)->now;
    int64_t overdue_at = window->checkpoint.now + policy->overdue_after_us;
    int64_t stalled_at = window->last_progress.now + policy->stall_after_us;

    if (window->alert.number)
        return NEVER;
    /* Without counts there is no progress to miss, until the first UPDATE is mirrored. */
    if (!window_has_counts(window) && stalled_at <= now)
        stalled_at = NEVER;

    bool overdue = overdue_at < stalled_at;
    int64_t due = overdue ? overdue_at : stalled_at;
    if (due > now)
        return due;
    fire(window, name, overdue, overdue ? policy->overdue_after_us : policy->stall_after_us);
    return NEVER;
}
