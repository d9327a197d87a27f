#include "collector/refresh/mass_purge.h"

#include <inttypes.h>
#include <stdlib.h>

#include "support/memory.h"

struct mass_purge {
    struct follow_up follow_up;
    struct peer_view *view;
    struct alert alert;
    struct timer hold;
    uint64_t window, purged, table_paths;
};

static void describe(const struct alert *alert, struct buffer *out)
{
    const struct mass_purge *purge = OWNER(alert, const struct mass_purge, alert);

    window_write_reference(purge->view, purge->window, out);
    json_number(out, "count", purge->purged);
    json_number(out, "routes_before", purge->table_paths);
}

static void end(struct follow_up *follow_up, const char *resolution)
{
    struct mass_purge *purge = OWNER(follow_up, struct mass_purge, follow_up);

    alert_resolve(&purge->alert, resolution);
    timer_cancel(&purge->view->about.feed->timers, &purge->hold);
    list_remove(&purge->view->follow_ups, &follow_up->link);
    free(purge);
}

static void on_hold_over(struct timer *timer)
{
    end(&OWNER(timer, struct mass_purge, hold)->follow_up, "timed_out");
}

void mass_purge_check(struct peer_view *view, uint64_t window, uint64_t purged,
                      uint64_t table_paths)
{
    const struct peer_policy *policy = &view->about.subject->policy;
    struct feed *feed = view->about.feed;

    if (purged < policy->mass_purge_minimum ||
        (double)purged <= policy->mass_purge_share * (double)table_paths)
        return;

    struct mass_purge *purge = must_calloc(1, sizeof *purge);
    *purge =
        (struct mass_purge){.follow_up.end = end,
                            .view = view,
                            .alert = {view->about, ALERT_MASS_PURGE, "share_exceeded", describe},
                            .hold.fire = on_hold_over,
                            .window = window,
                            .purged = purged,
                            .table_paths = table_paths};
    list_append(&view->follow_ups, &purge->follow_up.link);
    timer_set(&feed->timers, &purge->hold, feed->now + policy->alert_hold_us);
    alert_fire(&purge->alert, "A refresh purged %" PRIu64 " of %" PRIu64 " %s routes (%.0f%%).",
               purged, table_paths, view_family_name(view),
               100.0 * (double)purged / (double)table_paths);
}
