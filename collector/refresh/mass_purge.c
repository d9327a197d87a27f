#include "collector/refresh/mass_purge.h"

#include <inttypes.h>

#include "collector/windows/held_alert.h"

bool is_mass_purge(const struct table *table, uint64_t purged, uint64_t paths_before)
{
    const struct peer_policy *policy = &table->peer->policy;

    return purged >= policy->mass_purge_minimum &&
           (double)purged > policy->mass_purge_share * (double)paths_before;
}

void mass_purge_fire(struct table *table, uint64_t window, uint64_t purged, uint64_t paths_before)
{
    struct alert *alert =
        held_alert_add(table, (struct alert){.name = ALERT_MASS_PURGE,
                                             .reason = "share_exceeded",
                                             .window = window,
                                             .routes_before = figure_of(paths_before),
                                             .count = figure_of(purged)});

    alert_fire(alert, "A refresh purged %" PRIu64 " of %" PRIu64 " %s routes (%.0f%%).", purged,
               paths_before, table_family_name(table),
               100.0 * (double)purged / (double)paths_before);
}
