#include "collector/windows/dump_evidence.h"

#include "parsers/bmp/statistics.h"

/* A dump follows its Peer Up within this time, unless the session is older than the connection. */
#define PROMPTLY_US (5 * SECOND)

/* Routes on their way, and those that the router counts but does not report, stay under 2%. */
enum { GAUGE_SLACK_DIVISOR = 50 };

static bool was_opened(const struct table *table)
{
    return table->peer->session.open_mirrored[view_direction(table->view)];
}

bool dump_is_seen_from_start(const struct table *table)
{
    const struct peer *peer = table->peer;
    int64_t since_up = peer->connection->now - peer->session.up_at;

    if (peer->state != STATE_UP)
        return false;
    if (!view_is_mirrored(table->view) || was_opened(table))
        return true;
    if (table_paths(table) || table->session.refreshed || peer->session.start_missed)
        return false;
    if (peer->session.start_seen && since_up < PROMPTLY_US)
        return true;
    return !table_monitored(table) && since_up < peer->policy.stall_after_us;
}

/* The marker ends a dump, and says nothing of how much of that we saw. */
enum wholeness dump_wholeness_at_marker(const struct table *table)
{
    const struct peer *peer = table->peer;
    const struct table *monitored = table_monitored(table);

    if (table_had_loss(table) || (peer->state != STATE_UP && !was_opened(table)))
        return WHOLE_UNKNOWN;
    if (!view_is_mirrored(table->view))
        return WHOLE_PROVEN;
    if (peer->session.mirroring_gap)
        return WHOLE_UNKNOWN;
    if (was_opened(table))
        return WHOLE_PROVEN;
    if (connection_is_wire(peer->connection) ||
        (peer->connection->is_frr && !peer->session.start_seen) ||
        (monitored && table_paths(monitored) > table_paths(table)))
        return WHOLE_UNKNOWN;
    return WHOLE_ASSUMED;
}

bool dump_may_hold_only_changes(const struct table *table)
{
    return table->session.early_marker && table->former_paths &&
           negotiated_restart(&table->peer->negotiation).keeps_routes;
}

/* FRR gives no time for a session that is new, so only the times of other routers can tell. */
static bool began_just_after_peer_up(const struct table *table)
{
    const struct bgp_session *session = &table->peer->session;
    int64_t delay = table->session.first_router_us - session->up_router_us;

    return !table_connection(table)->is_frr && !session->start_missed && session->up_router_us &&
           delay >= 0 && delay <= PROMPTLY_US;
}

/* RFC 4724, 4. The marker may have passed unseen unless mirroring covers the whole session. */
bool dump_owes_marker(const struct table *table)
{
    const struct peer *peer = table->peer;

    return view_is_mirrored(table->view) && !table->session.end_of_rib && !table_had_loss(table) &&
           !peer->session.mirroring_gap &&
           negotiated(&peer->negotiation, CAPABILITY_GRACEFUL_RESTART) &&
           (was_opened(table) || peer->session.start_seen || began_just_after_peer_up(table));
}

/* Types 7 and 9 count before policy on most routers, so they say nothing of a post-policy view.
 * Under an ordinary peer, a Loc-RIB gauge is only that peer's share. */
static bool counts_table(const struct route_gauge *gauge, const struct table *table)
{
    static const enum counted_rib ribs[VIEW_COUNT] = {[VIEW_IN_PRE] = COUNTED_IN_PRE,
                                                      [VIEW_IN_POST] = COUNTED_IN_POST,
                                                      [VIEW_OUT_PRE] = COUNTED_OUT_PRE,
                                                      [VIEW_OUT_POST] = COUNTED_OUT_POST,
                                                      [VIEW_LOC_RIB] = COUNTED_LOC_RIB};

    if (gauge->rib != ribs[table->view] || (gauge->policy_assumed && table->view != VIEW_IN_PRE))
        return false;
    return gauge->has_family ? family_equal(gauge->family, table->family)
                             : negotiated_only(&table->peer->negotiation, table->family);
}

/* False if the router gives no count that can be set against the table's. */
static bool router_count(const struct table *table, uint64_t *routes)
{
    const struct peer *peer = table->peer;
    const struct route_gauge *gauges = (const struct route_gauge *)peer->session.gauges.data;

    if (peer->filtered || table->session.paths_collapse || table->session.truncated ||
        !table->class->name)
        return false;
    for (size_t i = peer->session.gauges.length / sizeof *gauges; i--;) {
        if (counts_table(&gauges[i], table)) {
            *routes = gauges[i].routes;
            return true;
        }
    }
    return false;
}

/* Huawei counts labeled routes with the unicast ones. */
static uint64_t routes_as_counted(const struct table *table)
{
    const struct table *labeled =
        table->family.safi == SAFI_UNICAST
            ? table_find_live(table->peer, (struct family){table->family.afi, SAFI_LABELED},
                              table->view)
            : NULL;

    return (uint64_t)table_paths(table) + (labeled ? table_paths(labeled) : 0);
}

bool dump_lacks_routes(const struct table *table, uint64_t withdrawn)
{
    uint64_t routes;

    return router_count(table, &routes) &&
           routes_as_counted(table) + withdrawn < routes - routes / GAUGE_SLACK_DIVISOR;
}

/* A router reports what it has mirrored, so once that is whole a quiet monitoring view is too. */
bool dump_is_confirmed(const struct table *table)
{
    bool inbound = view_direction(table->view) == DIRECTION_IN;
    const struct table *mirrored =
        table_find_live(table->peer, table->family, inbound ? VIEW_MIRRORED_IN : VIEW_MIRRORED_OUT);
    uint64_t routes;

    if (table_had_loss(table) || view_is_mirrored(table->view))
        return false;
    if (router_count(table, &routes))
        return routes == table_paths(table);
    return mirrored && table_is_exact(mirrored);
}
