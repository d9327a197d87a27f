#include "collector/model/outage.h"

#include <sys/param.h>

#include "sinks/event/phrases.h"

/* RFC 7854, 3.2: a router that cannot connect waits ever longer, by default up to this. */
#define LONGEST_BACKOFF (720 * SECOND)

enum { MISSED_ROUNDS = 3 };

/* A replay of plain BMP does not move the routers' clock. */
struct event_source router_source(struct router *router)
{
    struct emitter *emitter = &router->reporter.emitter;

    if (router->routers->host.serves || emitter->router.from_wire)
        emitter->time_us = MAX(emitter->time_us, router->routers->wall_us);
    return (struct event_source){.reporter = &router->reporter};
}

void outage_apply_policy(struct router *router)
{
    const struct connection *latest = LINK_OWNER(router->connections.last, struct connection, link);
    const struct reporter *reporter = latest ? &latest->reporter : &router->reporter;

    router->policy = policy_for(router->routers->options, &reporter->emitter.router, NULL);
}

static bool is_watched(const struct router *router)
{
    return router->routers->host.serves && !router->tapped && !router->removed &&
           !router->reporter.emitter.router.from_wire;
}

/* After the collector was away, the router may be in the middle of a wait about as long. */
void outage_begin(struct router *router)
{
    const struct routers *routers = router->routers;
    int64_t away_us = router->was_connected ? 0 : routers->wall_us - router->gone_us;

    outage_apply_policy(router);
    router->lost_from = routers->now + MIN(MAX(away_us, 0), LONGEST_BACKOFF);
}

void outage_end(struct router *router, const char *resolution)
{
    router_source(router);
    alert_resolve(&router->lost, resolution);
    alert_resolve(&router->silent, resolution);
    reporter_flush(&router->reporter);
}

void outage_resume(struct router *router, const struct stored_alert *stored)
{
    struct alert *alert = stored->alert.name == ALERT_ROUTER_LOST ? &router->lost : &router->silent;

    if (alert->number)
        return;
    alert->source = router_source(router);
    alert_resume(alert, stored);
}

static void fire_lost(struct router *router)
{
    struct phrase away = phrase_duration(router->routers->wall_us - router->gone_us);

    router->lost = (struct alert){router_source(router), ALERT_ROUTER_LOST,
                                  router->was_connected ? "disconnected" : "not_back",
                                  .count = figure_of(router->peers.count)};
    if (router->was_connected)
        alert_fire(&router->lost, "The router has had no BMP connection for %s: %s.", away.text,
                   router->gone_reason);
    else
        alert_fire(&router->lost,
                   "The router has not connected since the collector started, and was last "
                   "connected %s ago.",
                   away.text);
}

static void check_gone(struct router *router)
{
    const struct routers *routers = router->routers;
    int64_t hold_us = router->policy.router_lost_after_us;

    if (routers->deaf) /* it may be waiting to be read */
        router->lost_from = MAX(router->lost_from, routers->now + SECOND - MAX(hold_us, 0));
    if (hold_us == SETTING_OFF)
        alert_resolve(&router->lost, "disabled");
    else if (!router->lost.number && !(router->silent.number && router->silent.muting.told) &&
             routers->now >= router->lost_from + hold_us)
        fire_lost(router);
}

/* A router reports only on peers that are up, and an operator may have turned the reports off. */
static int64_t statistics_every(struct connection *connection)
{
    if (connection->habit_judged_at == connection->messages)
        return connection->statistics_every;
    connection->habit_judged_at = connection->messages;
    connection->statistics_every = 0;
    LIST_EACH (struct peer, peer, &connection->peers, in_connection) {
        const struct rhythm *rhythm = &peer->session.statistics;
        if (connection->heard_at - rhythm->last_at <= 2 * rhythm->every)
            connection->statistics_every = MAX(connection->statistics_every, rhythm->every);
    }
    return connection->statistics_every;
}

static int64_t silent_for(const struct connection *connection)
{
    return connection->now - connection->heard_at;
}

/* How long nothing has come on any connection. One that was overtaken has no running clock. */
static int64_t all_silent_for(const struct router *router)
{
    int64_t shortest = NEVER;

    LIST_EACH (struct connection, connection, &router->connections, link)
        if (!connection->overtaken)
            shortest = MIN(shortest, silent_for(connection));
    return shortest == NEVER ? 0 : shortest;
}

static int64_t last_heard_us(const struct router *router)
{
    int64_t latest = 0;

    LIST_EACH (struct connection, connection, &router->connections, link)
        latest = MAX(latest, connection->last_message_us);
    return latest;
}

static struct alert *prepare_silent(struct router *router, const char *reason)
{
    router->silent = (struct alert){router_source(router), ALERT_FEED_SILENT, reason,
                                    .count = figure_of(router->peers.count)};
    router->silent_since_us = last_heard_us(router);
    return &router->silent;
}

static void check_statistics(struct router *router, int64_t hold_us)
{
    int64_t silence = all_silent_for(router);

    if (silence < hold_us)
        return;
    LIST_EACH (struct connection, connection, &router->connections, link) {
        int64_t every = connection->overtaken ? 0 : statistics_every(connection);
        if (!every || silence < MISSED_ROUNDS * every)
            continue;
        alert_fire(prepare_silent(router, "no_statistics"),
                   "The router has sent nothing for %s, though it sent statistics every %.3g s.",
                   phrase_duration(silence).text, (double)every / SECOND);
        return;
    }
}

static void check_connected(struct router *router)
{
    int64_t hold_us = router->policy.feed_silent_after_us;

    if (!router->silent.number) {
        if (hold_us != SETTING_OFF)
            check_statistics(router, hold_us);
    } else if (last_heard_us(router) > router->silent_since_us) {
        LIST_EACH (struct connection, connection, &router->connections, link)
            connection->resumed_at = connection->now;
        alert_resolve(&router->silent, "heard");
    } else if (hold_us == SETTING_OFF) {
        alert_resolve(&router->silent, "disabled");
    }
}

void outage_check(struct router *router)
{
    if (!is_watched(router))
        return;
    router_source(router);
    if (router->connections.count) {
        alert_resolve(&router->lost, "reconnected");
        check_connected(router);
    } else {
        check_gone(router);
    }
    reporter_flush(&router->reporter);
}

static size_t count_waiting_peers(const struct connection *connection)
{
    size_t waiting = 0;

    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        waiting += peer->windows.count || peer->pending_requests;
    return waiting;
}

/* Many peers do not stop at the same moment by chance. */
static bool blame_feed_for_stalls(struct peer *peer)
{
    struct router *router = peer->router;
    int64_t silence = all_silent_for(router);

    if (silence < peer->policy.stall_after_us / 2)
        return false;
    size_t waiting = count_waiting_peers(peer->connection);
    if (waiting < router->policy.feed_silent_peers)
        return false;
    reporter_flush(peer_reporter(peer));
    alert_fire(
        prepare_silent(router, "all_stalled"),
        "The router has sent nothing for %s, with refreshes or dumps of %zu peers under way.",
        phrase_duration(silence).text, waiting);
    reporter_flush(&router->reporter);
    return true;
}

int64_t outage_excuses(struct peer *peer)
{
    struct connection *connection = peer->connection;
    struct router *router = peer->router;
    int64_t patience = peer->policy.stall_after_us;

    if (!is_watched(router))
        return 0;
    if (router->silent.number)
        return connection->now + patience;
    /* What the router held back takes a while to arrive. */
    if (connection->resumed_at && connection->now < connection->resumed_at + patience)
        return connection->resumed_at + patience;

    if (router->policy.feed_silent_after_us == SETTING_OFF)
        return 0;
    /* A round of statistics is overdue, so feed_silent is on its way. */
    int64_t every = statistics_every(connection);
    if (every && all_silent_for(router) > every * 3 / 2)
        return connection->now + patience;
    return blame_feed_for_stalls(peer) ? connection->now + patience : 0;
}
