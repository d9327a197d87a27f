/* A router, and the set of routers that one thread owns.
 *
 *     connection --> router --> peer --> table --change--> windows, effects, events
 *
 * A router is an address and a sysName. It outlasts its connections, and may have several at once.
 * It owns the memory of all its tables, so that they share keys and attribute sets, and so that a
 * table can pass from one connection to the next. Nothing in this folder does I/O or reads a clock:
 * bytes and time come in from receiver/, and events go out through report/.
 *
 * Work that is too long for one go, such as a purge, is a job. While a router has a job, none of
 * its connections takes a message or fires a timer, so no rule ever meets a half-swept table. */
#pragma once

#include "collector/model/options.h"
#include "collector/model/timers.h"
#include "collector/report/alert.h"
#include "collector/rib/rib.h"
#include "support/clock.h"

/* What the thread's owner supplies. */
struct routers_host {
    struct batch_output output;
    /* Told when a router is first known here, and when it is forgotten. May be NULL. */
    void (*knows)(void *context, uint64_t router_id, bool known);
    void *context;
    /* It is a running collector: its routers are meant to stay connected, and its next run goes on
     * with the standing alerts. */
    bool serves;
    struct silences *silences; /* may be NULL */
};

struct routers {
    const struct tracking_options *options;
    struct routers_host host;
    struct list all;
    struct list gone;          /* those with no connection, the longest gone first */
    struct list busy;          /* those with a job */
    struct list former_tables; /* of all of them, oldest first */

    /* The collector's running time, by which things are forgotten. */
    int64_t now, wall_us;
    struct timers timers;
    bool deaf; /* the collector is not reading, so a router that is missing is not to blame */
};

struct router {
    struct link link, gone_link, busy_link;
    struct routers *routers;
    /* Holds who it is. It carries on the numbering of the connection that ended last, for the
     * events of peers that have no connection. */
    struct reporter reporter;
    struct rib rib;
    size_t table_count;

    struct list connections; /* oldest first */
    struct list peers;       /* by number */
    struct list lost_peers;  /* those of them with no connection, oldest first */
    struct peer_key **buckets;
    struct list *by_address; /* as many buckets again, of peers, whatever their distinguisher */
    size_t bucket_count;
    uint64_t seed, peers_numbered, connections_numbered;
    unsigned dismissals; /* of lingering connections, since: */
    int64_t dismissals_since;

    bool fresh; /* it has no tables from before, and its next `router_up` is to say so */
    struct list jobs;
    unsigned visits; /* queries under way, which keep it from being freed */

    /* Of the connection that ended last: */
    char *description, *gone_reason;
    int64_t connected_us, gone_us, last_message_us;
    int64_t forget_at;
    struct timer forget;
    bool removed; /* by an operator: it only waits to be freed */

    /* See outage.h. */
    struct peer_policy policy;
    struct alert lost, silent;
    int64_t lost_from; /* when the hold time of `lost` begins */
    int64_t silent_since_us;
    bool tapped;        /* it was last seen on an interface */
    bool was_connected; /* in this run */

    struct list absent_neighbours; /* see neighbour.h */
    bool policy_is_new;            /* and its alerts have yet to be held against that */
    uint64_t silences_epoch;       /* at which its alerts were last held against the silences */
};

/* A unit is about one route's work, so a turn is a few milliseconds. */
enum { TURN_BUDGET = 16384 };

struct job {
    struct link link;
    /* Spends about one unit of the budget per route. When it has finished it calls job_done(). */
    void (*step)(struct job *job, size_t *budget);
    struct reporter *reporter; /* of its events */
};

void job_start(struct router *router, struct job *job, struct reporter *reporter,
               void (*step)(struct job *, size_t *));
void job_done(struct router *router, struct job *job);
/* Takes the router's first job one step on. `own` is the caller's reporter, which it will flush
 * itself; it may be NULL. */
void router_step(struct router *router, struct reporter *own, size_t *budget);

/* All of them, at once, for the rare message that cannot go on before they are done. */
void router_finish_jobs(struct router *router, struct reporter *own);

static inline uint64_t router_id(const struct router *router)
{
    return router->reporter.emitter.router.id;
}

static inline void budget_spend(size_t *budget, size_t cost)
{
    *budget -= cost < *budget ? cost : *budget;
}
