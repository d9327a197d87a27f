#include "collector/model/routers.h"

#include <stdlib.h>

#include "collector/model/forgetting.h"
#include "collector/model/former.h"
#include "collector/model/neighbour.h"
#include "collector/model/outage.h"
#include "collector/model/peer_state.h"
#include "collector/model/takeover.h"
#include "support/memory.h"

struct routers *routers_new(const struct tracking_options *options, struct routers_host host)
{
    return must_copy(&(struct routers){.options = options, .host = host}, sizeof(struct routers));
}

void routers_reconfigure(struct routers *routers, const struct tracking_options *options)
{
    routers->options = options;
    LIST_EACH (struct router, router, &routers->all, link) {
        LIST_EACH (struct connection, connection, &router->connections, link)
            connection->reporter.anomalies_per_minute = options->limits.anomalies_per_minute;
        LIST_EACH (struct peer, peer, &router->peers, in_router)
            peer_apply_policy(peer);
        outage_apply_policy(router);
        router->policy_is_new = true;
    }
}

void routers_free(struct routers *routers)
{
    while (routers_have_work(routers))
        routers_step(routers);
    LIST_EACH (struct router, router, &routers->all, link)
        router_free(router);
    timers_free(&routers->timers);
    free(routers);
}

/* Live routes may fill the limit, and former ones have only what those leave. */
static void make_room_for_live_paths(struct routers *routers)
{
    uint64_t held = tally_total_paths() + tally_total_former_paths();

    if (routers->busy.count) /* the totals may be about to fall */
        return;
    LIST_EACH (struct table, table, &routers->former_tables, former_link) {
        if (held <= routers->options->limits.paths)
            return;
        held -= table->former_paths;
        former_forget(table, "limit");
    }
}

static void review_silences(struct reporter *reporter)
{
    reporter->router_time_us = 0;
    LIST_EACH (struct alert, alert, &reporter->alerts, link)
        alert_review_silence(alert);
    reporter_flush(reporter);
}

/* A router with a job is passed over: it may be in the middle of being restored. */
static void review_alerts(struct router *router, uint64_t silences_epoch)
{
    if (router->jobs.count)
        return;
    if (router->policy_is_new) {
        LIST_EACH (struct peer, peer, &router->peers, in_router)
            neighbour_review(peer);
        neighbours_review_absent(router);
    }
    outage_check(router);
    if (router->silences_epoch != silences_epoch || router->policy_is_new) {
        review_silences(router_source(router).reporter);
        LIST_EACH (struct connection, connection, &router->connections, link)
            review_silences(&connection->reporter);
    }
    router->silences_epoch = silences_epoch;
    router->policy_is_new = false;
}

void routers_review_alerts(struct routers *routers)
{
    uint64_t epoch = silences_epoch(routers->host.silences);

    LIST_EACH (struct router, router, &routers->all, link)
        review_alerts(router, epoch);
}

void routers_resume_alert(struct routers *routers, const struct record *event)
{
    struct stored_alert stored;

    if (stored_alert_read(event, &stored)) {
        struct router *router = routers_get(routers, event->router);
        if (!router->forget.fire && !router->jobs.count) { /* the saved tables do not have it */
            router->gone_us = stored.alert.fired_at;
            router_forget_later(router);
        }
        if (stored.peer.fields.address.length)
            neighbour_resume(router, &stored);
        else
            outage_resume(router, &stored);
        router->policy_is_new = true;
    }
    stored_alert_free(&stored);
}

void routers_advance(struct routers *routers, int64_t elapsed_us, int64_t wall_us)
{
    struct timer *timer;

    routers->now += elapsed_us;
    routers->wall_us = wall_us;
    while ((timer = timers_first(&routers->timers)) && timer->due <= routers->now) {
        timer_cancel(&routers->timers, timer);
        timer->fire(timer);
    }
    make_room_for_live_paths(routers);
}

static struct router *first_unattended(const struct routers *routers)
{
    LIST_EACH (struct router, router, &routers->busy, busy_link)
        if (!router->connections.count)
            return router;
    return NULL;
}

bool routers_have_work(const struct routers *routers)
{
    return first_unattended(routers);
}

void routers_step(struct routers *routers)
{
    for (size_t budget = TURN_BUDGET; budget && routers_have_work(routers);) {
        router_step(first_unattended(routers), NULL, &budget);
        budget_spend(&budget, 1);
    }
}

struct router *routers_get(struct routers *routers, const struct event_router *identity)
{
    LIST_EACH (struct router, router, &routers->all, link)
        if (router_id(router) == identity->id)
            return router;

    struct router *router = must_calloc(1, sizeof *router);
    router->routers = routers;
    router->fresh = true;
    reporter_init(&router->reporter, NULL, routers->host.output, routers->wall_us);
    router->reporter.silences = routers->host.silences;
    uint64_t own_number = router->reporter.emitter.router.connection;
    router->reporter.emitter.router = *identity;
    router->reporter.emitter.router.connection = own_number;
    rib_init(&router->rib);
    list_append(&routers->all, &router->link);
    if (routers->host.knows)
        routers->host.knows(routers->host.context, identity->id, true);
    return router;
}

void connection_join(struct connection *connection)
{
    struct event_router *identity = &connection->reporter.emitter.router;

    identity->id = router_id_of(identity, connection->routers->options->memory.by_name);
    connection->router = routers_get(connection->routers, identity);
    connection->number = ++connection->router->connections_numbered;
    connection->since_us = connection->last_message_us = connection->reporter.emitter.time_us;
    connection->began_at = connection->upheaval_at = connection->now;
    connection->router->tapped = connection->tapped;
    connection->router->was_connected = true;
    router_keep(connection->router);
    list_append(&connection->router->connections, &connection->link);
    outage_apply_policy(connection->router);
}

void connection_lose_peers(struct connection *connection)
{
    alert_resolve(&connection->path_limit, outcome_names[OUTCOME_FEED_LOST]);
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        peer_lose(peer);
}

static void remember_end(struct router *router, struct connection *connection, const char *reason)
{
    struct emitter *last = &connection->reporter.emitter;

    reporter_flush(&router->reporter);
    router->reporter.emitter.router = last->router;
    router->reporter.emitter.sequence = last->sequence;
    router->reporter.emitter.time_us = router->gone_us = last->time_us;
    router->connected_us = connection->since_us;
    router->last_message_us = connection->last_message_us;
    free(router->gone_reason);
    router->gone_reason = must_strdup(reason);
    free(router->description);
    router->description = connection->description;
    connection->description = NULL;
}

void connection_leave(struct connection *connection, const char *reason)
{
    struct router *router = connection->router;

    reporter_flush(&connection->reporter);
    timer_cancel(&connection->routers->timers, &connection->linger);
    list_remove(&router->connections, &connection->link);
    takeover_note_end(connection);
    remember_end(router, connection, reason);
    /* Jobs may outlast the connection, and their events are now the router's own. */
    LIST_EACH (struct job, job, &router->jobs, link)
        if (job->reporter == &connection->reporter)
            job->reporter = &router->reporter;
    connection->router = NULL;
    if (!router->connections.count)
        router_forget_later(router);
}
