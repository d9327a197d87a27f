#include "collector/model/forgetting.h"

#include <stdlib.h>

#include "collector/model/former.h"
#include "collector/model/neighbour.h"
#include "collector/model/outage.h"
#include "collector/model/peer_lookup.h"
#include "support/memory.h"

/* How soon a gone router is looked at again, if a job or a query kept it. */
#define RETRY_US (100 * MILLISECOND)
/* How often a gone router is checked for memory that no table uses any more. */
#define TIDY_US (5 * SECOND)

/* Runs after the jobs that drop the peer's tables, since jobs run in order. */
struct farewell {
    struct job job;
    struct peer *peer;
};

static void free_peer_step(struct job *job, size_t *budget)
{
    struct farewell *farewell = OWNER(job, struct farewell, job);

    budget_spend(budget, 1);
    job_done(farewell->peer->router, job);
    peer_free(farewell->peer);
    free(farewell);
}

void peer_forget(struct peer *peer, const char *reason)
{
    struct farewell *farewell = must_calloc(1, sizeof *farewell);

    neighbour_part(peer, peer->router->removed ? "removed" : "forgotten");
    peer_unlist(peer);
    LIST_EACH (struct table, table, &peer->tables, link) {
        table->state = TABLE_FORMER;
        former_forget(table, reason);
    }
    farewell->peer = peer;
    job_start(peer->router, &farewell->job, peer_reporter(peer), free_peer_step);
}

static void on_peer_time_up(struct timer *timer)
{
    peer_forget(OWNER(timer, struct peer, forget), "expired");
}

void peer_forget_later(struct peer *peer)
{
    struct routers *routers = peer->router->routers;

    peer->forget.fire = on_peer_time_up;
    timer_set(&routers->timers, &peer->forget,
              routers->now + routers->options->memory.forget_after_us);
}

static void empty_rib(struct router *router)
{
    while (!rib_dismantle(&router->rib))
        continue;
}

void router_free(struct router *router)
{
    struct routers *routers = router->routers;
    /* A collector's next run goes on with the alerts that are left. A replay has none. */
    const char *resolution = routers->host.serves ? NULL : outcome_names[OUTCOME_FEED_LOST];

    alert_leave_firing(&router->lost);
    alert_leave_firing(&router->silent);
    neighbours_drop_absent(router, resolution);
    LIST_EACH (struct peer, peer, &router->peers, in_router) {
        LIST_EACH (struct table, table, &peer->tables, link) {
            router->reporter.tally.former_paths -= table->former_paths;
            former_unlist(table);
            table_free(table);
        }
        neighbour_part(peer, resolution);
        peer_unlist(peer);
        peer_free(peer);
    }
    reporter_flush(&router->reporter);
    empty_rib(router);
    router_keep(router);
    list_remove(&routers->all, &router->link);
    if (routers->host.knows)
        routers->host.knows(routers->host.context, router_id(router), false);
    free((void *)router->buckets);
    free(router->by_address);
    free(router->description);
    free(router->gone_reason);
    free(router);
}

/* An arena keeps the memory of removed routes for reuse, which a gone router has no need of. */
static void tidy(struct router *router)
{
    if (router->table_count || !router->rib.arena.chunk_count)
        return;
    empty_rib(router);
    rib_init(&router->rib);
}

static void forget_all_of(struct router *router)
{
    const char *resolution = router->removed ? "removed" : "forgotten";

    LIST_EACH (struct peer, peer, &router->peers, in_router)
        peer_forget(peer, "expired");
    neighbours_drop_absent(router, resolution);
    outage_end(router, resolution);
}

static void on_router_timer(struct timer *timer)
{
    struct router *router = OWNER(timer, struct router, forget);
    struct routers *routers = router->routers;
    int64_t due = router->forget_at;

    if (due > routers->now) {
        tidy(router);
        if (router->rib.arena.chunk_count && due > routers->now + TIDY_US)
            due = routers->now + TIDY_US;
        timer_set(&routers->timers, timer, due);
        return;
    }
    forget_all_of(router);
    if (router->jobs.count || router->visits)
        timer_set(&routers->timers, timer, routers->now + RETRY_US);
    else
        router_free(router);
}

static void forget_the_oldest(struct routers *routers)
{
    LIST_EACH (struct router, router, &routers->gone, gone_link) {
        if (router->forget_at <= routers->now)
            continue;
        router->forget_at = routers->now;
        timer_set(&routers->timers, &router->forget, routers->now);
        return;
    }
}

void router_forget_later(struct router *router)
{
    struct routers *routers = router->routers;

    router->forget_at = routers->now + routers->options->memory.forget_after_us;
    router->forget.fire = on_router_timer;
    timer_set(&routers->timers, &router->forget, routers->now);
    list_append(&routers->gone, &router->gone_link);
    outage_begin(router);
    if (routers->gone.count > routers->options->limits.gone_routers) {
        router->reporter.tally.limits[LIMIT_GONE_ROUTERS]++;
        forget_the_oldest(routers);
    }
}

void router_remove(struct router *router)
{
    router->removed = true;
    router->forget_at = router->routers->now;
    forget_all_of(router);
    timer_set(&router->routers->timers, &router->forget, router->forget_at);
}

void router_keep(struct router *router)
{
    router->removed = false;
    if (!router->forget.fire)
        return;
    timer_cancel(&router->routers->timers, &router->forget);
    list_remove(&router->routers->gone, &router->gone_link);
    router->forget.fire = NULL;
}
