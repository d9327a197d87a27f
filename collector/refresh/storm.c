#include "collector/refresh/storm.h"

#include <inttypes.h>

#include "collector/refresh/window.h"

static void describe(const struct alert *alert, struct buffer *out)
{
    const struct storm *storm = OWNER(alert, const struct storm, alert);

    window_write_reference(storm->view, 0, out);
    json_number(out, "count", storm->count);
}

static void on_calm(struct timer *timer)
{
    alert_resolve(&OWNER(timer, struct storm, calm)->alert, "calm");
}

void storm_init(struct storm *storm, struct peer_view *view)
{
    *storm = (struct storm){.view = view,
                            .calm.fire = on_calm,
                            .alert = {view->about, ALERT_REFRESH_STORM, "too_frequent", describe}};
}

void storm_count_refresh(struct storm *storm)
{
    struct feed *feed = storm->view->about.feed;
    const struct peer_policy *policy = &storm->view->about.subject->policy;
    size_t allowed_bytes = policy->storm_refreshes * sizeof feed->now;
    int64_t oldest;

    storm->count++;
    buffer_put(&storm->times, &feed->now, sizeof feed->now);
    if (storm->times.length <= allowed_bytes)
        return;
    buffer_consume(&storm->times, storm->times.length - allowed_bytes - sizeof oldest);
    memcpy(&oldest, storm->times.data, sizeof oldest);
    if (feed->now - oldest > policy->storm_period_us)
        return;

    timer_set(&feed->timers, &storm->calm, feed->now + policy->storm_period_us);
    if (storm->alert.number)
        return;
    storm->count = policy->storm_refreshes + 1;
    alert_fire(&storm->alert, "There were more than %" PRIu64 " %s refreshes within %g s.",
               policy->storm_refreshes, view_family_name(storm->view),
               (double)policy->storm_period_us / SECOND);
}

void storm_free(struct storm *storm, const char *resolution)
{
    alert_resolve(&storm->alert, resolution);
    timer_cancel(&storm->view->about.feed->timers, &storm->calm);
    buffer_free(&storm->times);
}
