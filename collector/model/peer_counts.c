/* How many routes a peer has sent and how many the router has accepted, where its tables tell. */
#include "collector/model/table.h"

/* FRR sends End-of-RIB for a view that it does not monitor, and only withdrawals before policy
 * where it keeps no copy of the routes. So its empty table counts once some peer has filled the
 * view. */
static bool is_monitored(const struct table *table)
{
    const struct connection *connection = table_connection(table);
    bool view_is_used = connection->announced_views >> table->view & 1;

    if (table->state != TABLE_LIVE)
        return table->marked_empty && view_is_used;
    return table->session.announced || view_is_used ||
           (table->session.end_of_rib && !connection->is_frr);
}

/* A mirrored table that was joined late holds only a part of the routes. */
static struct figure count_view(const struct peer *peer, enum view view)
{
    struct figure count = {0};

    if (!peer_is_up(peer))
        return count;
    LIST_EACH (struct table, table, &peer->tables, link) {
        if (table->view != view || !table->class->name || !is_monitored(table))
            continue;
        if (view_is_mirrored(view) && !table_is_exact(table))
            return (struct figure){0};
        count = (struct figure){true, count.value + table_paths(table)};
    }
    return count;
}

struct figure peer_received(const struct peer *peer)
{
    struct figure monitored = count_view(peer, VIEW_IN_PRE);

    return monitored.given ? monitored : count_view(peer, VIEW_MIRRORED_IN);
}

struct figure peer_accepted(const struct peer *peer)
{
    return count_view(peer, VIEW_IN_POST);
}
