#include "collector/windows/routes_lost.h"

#include <inttypes.h>

#include "collector/windows/held_alert.h"

/* Pre-policy stands in where the router shows nothing nearer to what it accepts. */
static bool holds_accepted_routes(const struct table *table)
{
    return table->view == VIEW_IN_POST ||
           (table->view == VIEW_IN_PRE && !table_find(table->peer, table->family, VIEW_IN_POST));
}

static const char *occasion_of(enum window_kind kind)
{
    if (kind == WINDOW_INITIAL)
        return "After an outage, a new dump lacks";
    return kind == WINDOW_BULK_CHANGE ? "A bulk change removed" : "A refresh removed";
}

void routes_lost_check(struct table *table, const struct effect_report *effect, int64_t since)
{
    const struct peer_policy *policy = &table->peer->policy;
    uint64_t before = effect_paths_before(effect);
    /* Routes that only took other path identifiers, or made way for as many others, are no loss. */
    uint64_t shrinkage = effect->removed > effect->added ? effect->removed - effect->added : 0;
    uint64_t lost = shrinkage > effect->unreachable ? shrinkage : effect->unreachable;
    bool large_share = lost >= policy->routes_lost_minimum &&
                       (double)lost > policy->routes_lost_share * (double)before;

    if (!large_share && effect->unreachable < policy->routes_lost_unreachable)
        return;
    /* An overlapping window's alert has told of the same routes. */
    if (!holds_accepted_routes(table) || held_alert_since(table, ALERT_ROUTES_LOST, since))
        return;

    struct alert *alert = held_alert_add(
        table, (struct alert){.name = ALERT_ROUTES_LOST,
                              .reason = large_share ? "share_exceeded" : "unreachable",
                              .window = effect->window,
                              .routes_before = figure_of(before),
                              .count = figure_of(effect->removed),
                              .unreachable = figure_of(effect->unreachable)});
    alert_fire(alert,
               "%s %" PRIu64 " of %" PRIu64 " %s routes (%.0f%%); %" PRIu64 " %s now unreachable.",
               occasion_of(effect->kind), effect->removed, before, table_family_name(table),
               100.0 * (double)effect->removed / (double)before, effect->unreachable,
               effect->unreachable == 1 ? "prefix is" : "prefixes are");
}
