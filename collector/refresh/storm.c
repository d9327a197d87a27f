#include "collector/refresh/storm.h"

#include <inttypes.h>

static void on_calm(struct timer *timer)
{
    alert_resolve(&OWNER(timer, struct storm, calm)->alert, "calm");
}

void storm_init(struct storm *storm, struct table *table)
{
    *storm = (struct storm){.table = table,
                            .calm.fire = on_calm,
                            .alert = {table_source(table), ALERT_REFRESH_STORM, "too_frequent",
                                      .direction = view_direction(table->view)}};
}

void storm_count_refresh(struct storm *storm)
{
    struct connection *connection = table_connection(storm->table);
    const struct peer_policy *policy = &storm->table->peer->policy;
    size_t allowed_bytes = policy->storm_refreshes * sizeof connection->now;
    int64_t oldest;

    storm->alert.count.value++;
    buffer_put(&storm->times, &connection->now, sizeof connection->now);
    if (storm->times.length <= allowed_bytes)
        return;
    buffer_consume(&storm->times, storm->times.length - allowed_bytes - sizeof oldest);
    memcpy(&oldest, storm->times.data, sizeof oldest);
    if (connection->now - oldest > policy->storm_period_us)
        return;

    timer_set(&connection->timers, &storm->calm, connection->now + policy->storm_period_us);
    if (storm->alert.number)
        return;
    storm->alert.count = figure_of(policy->storm_refreshes + 1);
    alert_fire(&storm->alert, "There were more than %" PRIu64 " %s refreshes within %g s.",
               policy->storm_refreshes, table_family_name(storm->table),
               (double)policy->storm_period_us / SECOND);
}

void storm_free(struct storm *storm, const char *resolution)
{
    alert_resolve(&storm->alert, resolution);
    timer_cancel(&table_connection(storm->table)->timers, &storm->calm);
    buffer_free(&storm->times);
}
