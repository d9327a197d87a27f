#include "collector/refresh/inferred.h"

#include "sinks/event/route_json.h"

/* A burst keeps going while it repeats a hundredth of the table, or this many, in each gap. */
enum { LEAST_PER_GAP = 3, PACE_DIVISOR = 100 };
/* One that adds more than a quarter of the table is a dump. */
enum { GROWTH_DIVISOR = 4 };

#define PAUSE_AFTER_DUMP SECOND

static bool follows_a_pause(const struct peer_view *view)
{
    const struct feed *feed = view->about.feed;

    return feed->now - view->last_update_now >= PAUSE_AFTER_DUMP ||
           (view->last_update_router_us &&
            feed->router_time_us - view->last_update_router_us >= PAUSE_AFTER_DUMP);
}

void inferred_begin_update(struct peer_view *view)
{
    const struct feed *feed = view->about.feed;
    const struct peer_policy *policy = &view->about.subject->policy;
    bool mirrored = feed->mirrors[DIRECTION_IN] || feed->mirrors[DIRECTION_OUT];

    /* With no End-of-RIB to say so, the first dump is over at its first pause. */
    view->settled |= view->has_updates && follows_a_pause(view);
    view->has_updates = true;
    view->last_update_now = feed->now;
    view->last_update_router_us = feed->router_time_us;

    /* One refresh shows before and after policy, and is one window. */
    view->may_infer = view->settled && !mirrored && policy->infer_windows &&
                      view->table.path_count >= policy->inferred_minimum &&
                      view_monitored(view) == view;
    if (mirrored)
        inferred_abandon(view);
}

static int64_t check(struct window *window)
{
    int64_t due = window->checkpoint.now + window_policy(window)->inferred_gap_us;

    if (due > window_feed(window)->now)
        return due;
    if (window->number)
        inferred_end(window, OUTCOME_COMPLETED);
    else
        window_discard(window);
    return WINDOW_ENDED;
}

void inferred_suspect(struct peer_view *view)
{
    view->burst = window_create(view, WINDOW_INFERRED, NULL, check);
    view->burst->checkpoint = view->burst->started;
    window_start_counting(view->burst, view->table.path_count);
}

void inferred_abandon(struct peer_view *view)
{
    if (view->burst && !view->burst->number)
        window_discard(view->burst);
}

void inferred_judge(struct peer_view *view)
{
    struct window *window = view->burst;
    const struct window_counts *counts = &window->counts;
    uint64_t gained = counts->refreshed - window->checkpoint_count;
    double unchanged = (double)(counts->refreshed - counts->changed);

    if (gained >= LEAST_PER_GAP && gained >= counts->routes_before / PACE_DIVISOR) {
        window->checkpoint = window->last_progress;
        window->checkpoint_count = counts->refreshed;
    }
    if (window->number)
        return;
    if (counts->added > counts->routes_before / GROWTH_DIVISOR)
        window_discard(window);
    else if (unchanged >= window_policy(window)->inferred_share * (double)counts->routes_before)
        window_publish(window);
}

static void list_stale_routes(struct window *window)
{
    const struct table *table = &window->view->table;
    uint64_t left =
        window->counts.stale < MAX_LISTED_ROUTES ? window->counts.stale : MAX_LISTED_ROUTES;
    struct buffer *out = &window->details;
    struct walk walk = {.older_than = window->generation};
    size_t budget = SIZE_MAX; /* it passes fresh routes a page at a time */
    struct path path;
    struct nlri nlri;

    json_open_list(out, "stale_routes");
    for (uint32_t key;
         left && (key = walk_next(&walk, table, &window->selection.scope, &budget)) != NO_KEY;) {
        for (struct path_walk paths = table_paths(table, key); left && path_next(&paths, &path);) {
            if (!window_is_stale(window, path))
                continue;
            table_nlri(table, key, &nlri);
            path_to_nlri(path, &nlri);
            json_open(out, NULL);
            json_nlri(out, window->view->class, &nlri);
            json_close(out);
            left--;
        }
    }
    json_close_list(out);
    walk_free(&walk);
}

void inferred_end(struct window *window, enum outcome outcome)
{
    list_stale_routes(window);
    /* With nothing left to repeat, it was over before whatever ends it now. */
    window_end(window, window->counts.stale ? outcome : OUTCOME_COMPLETED, window->last_progress);
}
