/* Gauges by family are preferred, since a router may count a family that it does not monitor. */
#include "collector/model/own_counts.h"

#include <stdlib.h>
#include <sys/param.h>

/* Routes on their way between the router and us stay under this part of a table. */
enum { SLACK_DIVISOR = 100 };

#define EACH_GAUGE(gauge, peer)                                                                  \
    for (const struct route_gauge *(gauge) =                                                     \
             (const struct route_gauge *)(peer)->session.gauges.data;                            \
         (gauge) &&                                                                              \
         (const uint8_t *)(gauge) < (peer)->session.gauges.data + (peer)->session.gauges.length; \
         (gauge)++)

/* The gauges of one table, or with COUNTED_NONE those that do not say which they count. */
static bool is_of(const struct route_gauge *gauge, enum counted_rib rib)
{
    return rib == COUNTED_NONE ? gauge->policy_assumed
                               : !gauge->policy_assumed && gauge->rib == rib;
}

/* A later gauge of a family takes the place of an earlier one. `family` is NULL for the total. */
static const struct route_gauge *find_gauge(const struct peer *peer, enum counted_rib rib,
                                            const struct family *family)
{
    const struct route_gauge *found = NULL;

    EACH_GAUGE(gauge, peer)
    if (is_of(gauge, rib) && gauge->has_family == (family != NULL) &&
        (!family || family_equal(gauge->family, *family)))
        found = gauge;
    return found;
}

static int64_t routes_of(const struct route_gauge *gauge)
{
    return (int64_t)MIN(gauge->routes, UINT32_MAX);
}

static struct figure total_of(const struct peer *peer, enum counted_rib rib)
{
    const struct route_gauge *whole = find_gauge(peer, rib, NULL);
    struct figure total = {0};

    if (whole)
        return (struct figure){true, routes_of(whole)};
    EACH_GAUGE(gauge, peer)
    if (gauge->has_family && gauge == find_gauge(peer, rib, &gauge->family))
        total = (struct figure){true, total.value + routes_of(gauge)};
    return total;
}

struct pairing {
    bool comparable;
    int64_t theirs, ours;
};

/* Huawei counts labeled routes with the unicast ones. */
static bool is_counted_with_unicast(const struct table *table, enum counted_rib rib)
{
    struct family unicast = {table->family.afi, SAFI_UNICAST};

    return table->family.safi == SAFI_LABELED && find_gauge(table->peer, rib, &unicast) &&
           table_find_live(table->peer, unicast, table->view);
}

static struct pairing pair_up(const struct peer *peer, enum counted_rib rib, enum view view)
{
    const struct route_gauge *whole = find_gauge(peer, rib, NULL);
    struct pairing by_family = {0}, in_all = {.theirs = whole ? routes_of(whole) : 0};

    LIST_EACH (struct table, table, &peer->tables, link) {
        if (table->view != view || table->state != TABLE_LIVE || !table->session.announced)
            continue;
        if (table->session.dumping &&
            table_connection(table)->now - table->session.updated_at < 5 * SECOND)
            return (struct pairing){0};

        const struct route_gauge *gauge = find_gauge(peer, rib, &table->family);
        in_all.comparable = whole;
        in_all.ours += table_paths(table);
        by_family.comparable |= gauge != NULL;
        by_family.theirs += gauge ? routes_of(gauge) : 0;
        by_family.ours += gauge || is_counted_with_unicast(table, rib) ? table_paths(table) : 0;
    }
    return by_family.comparable ? by_family : in_all;
}

static bool differ(struct pairing pairing)
{
    return pairing.comparable &&
           llabs(pairing.theirs - pairing.ours) > pairing.theirs / SLACK_DIVISOR;
}

/* Types 7 and 9 count before policy on most routers, and after it on some. */
static void read_unlabelled(const struct peer *peer, struct sample *sample)
{
    struct pairing before = pair_up(peer, COUNTED_NONE, VIEW_IN_PRE);
    struct pairing after = pair_up(peer, COUNTED_NONE, VIEW_IN_POST);
    bool is_after = after.comparable && !differ(after) && (!before.comparable || differ(before));
    struct figure *figure = is_after ? &sample->router_accepted : &sample->router_received;

    if (figure->given)
        return;
    *figure = total_of(peer, COUNTED_NONE);
    sample->disagrees |=
        !is_after &&
        (before.comparable ? differ(before) : differ(after) && after.theirs < after.ours);
}

void own_counts_read(const struct peer *peer, struct sample *sample)
{
    if (peer->label.type == PEER_LOC_RIB) {
        sample->router_accepted = total_of(peer, COUNTED_LOC_RIB);
        sample->disagrees = !peer->filtered && differ(pair_up(peer, COUNTED_LOC_RIB, VIEW_LOC_RIB));
        return;
    }
    sample->router_received = total_of(peer, COUNTED_IN_PRE);
    sample->router_accepted = total_of(peer, COUNTED_IN_POST);
    sample->disagrees = differ(pair_up(peer, COUNTED_IN_PRE, VIEW_IN_PRE)) ||
                        differ(pair_up(peer, COUNTED_IN_POST, VIEW_IN_POST));
    read_unlabelled(peer, sample);
}
