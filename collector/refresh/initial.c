#include "collector/refresh/initial.h"

/* In mirrored views the marker is the sending speaker's, and in the others the router's. */
static unsigned *marked_views(const struct peer_view *view)
{
    return view_is_mirrored(view) ? &view->about.subject->marked_views
                                  : &view->about.feed->marked_views;
}

/* Huawei ends labeled unicast with the unicast marker, so that family has to prove itself. */
static unsigned marker_bit(const struct peer_view *view)
{
    bool apart = view->family.safi == SAFI_LABELED && !view_is_mirrored(view);
    return 1U << (view->name + (apart ? VIEW_COUNT : 0));
}

static bool marker_expected(const struct window *window)
{
    return (*marked_views(window->view) & marker_bit(window->view)) && !window_had_loss(window);
}

/* With no marker to wait for, the dump is over when it falls quiet. A replay's clock can leap on
 * the very message that is the marker, so that message is let in first. */
static int64_t wait_until_quiet(struct window *window, int64_t expires_at)
{
    const struct feed *feed = window_feed(window);
    int64_t quiet_at = window->last_progress.now + window_policy(window)->stall_after_us;
    int64_t due = quiet_at < expires_at ? quiet_at : expires_at;

    if (due > feed->now) {
        window->checkpoint_count = 0;
        return due;
    }
    if (!window->checkpoint_count++)
        return feed->reached + 1;
    window_end(window, OUTCOME_UNMARKED, window->last_progress);
    return WINDOW_ENDED;
}

static int64_t check(struct window *window)
{
    struct feed *feed = window_feed(window);
    int64_t expires_at = window->checkpoint.now + window_policy(window)->expire_after_us;

    if (!marker_expected(window) && !window->alert.number)
        return wait_until_quiet(window, expires_at);

    int64_t due = window_watch_for_stall(window, ALERT_STALLED_END_OF_RIB);
    if (expires_at > feed->now)
        return due < expires_at ? due : expires_at;
    window_end(window, OUTCOME_EXPIRED, feed_stamp(feed));
    return WINDOW_ENDED;
}

static void open_window(struct peer_view *view)
{
    const struct subject *subject = view->about.subject;
    struct window *window = view->initial = window_create(view, WINDOW_INITIAL, NULL, check);

    /* Timers run from the first route: a router dumps its peers one after another. */
    window->checkpoint = window->started;
    window->started =
        (struct stamp){.now = subject->up_at,
                       .wall_us = window->started.wall_us - (window->started.now - subject->up_at)};
    window->exact_at_start = !view->truncated;
    window->losses_at_start = subject->losses_at_up;
    window_start_counting(window, 0);
    window->generation = 0; /* nothing is stale for it */
    window->counts.added = view->table.path_count;
    view->initial_over = true;
    window_publish(window);
}

/* For a collector that connected late, the first mirrored UPDATE is just churn. */
static bool is_first_dump(const struct peer_view *view)
{
    const struct subject *subject = view->about.subject;

    if (!view_is_mirrored(view) || subject->open_mirrored[view_direction(view)])
        return true;
    return !view->table.path_count && !view->tracker && !view_monitored(view) &&
           view->about.feed->now - subject->up_at < subject->policy.stall_after_us;
}

void initial_begin(struct peer_view *view)
{
    if (!view->has_updates && view->about.subject->had_peer_up && is_first_dump(view))
        open_window(view);
}

void initial_complete(struct peer_view *view)
{
    struct feed *feed = view->about.feed;

    /* FRR ends the dump to a new collector with a marker that has no timestamp, and sends none for
     * peers that come up later. */
    if (view_is_mirrored(view) || feed->router_time_us || !feed->has_timestamps)
        *marked_views(view) |= marker_bit(view);
    if (!view->initial_over && view->about.subject->had_peer_up)
        open_window(view);
    if (view->initial)
        window_end(view->initial, OUTCOME_COMPLETED, feed_stamp(feed));
}
