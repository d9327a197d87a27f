/* One connection of a router: a BMP socket or file, or a BGP connection seen on the wire.
 *
 * It has the clock by which its peers' windows are timed. That clock stands still while the
 * connection is not being read, so the collector's own delays are never held against a router. It
 * also has what its messages have shown of the router's habits. */
#pragma once

#include "collector/model/router.h"

/* When something happened, by each of the clocks. */
struct stamp {
    int64_t now, wall_us;
    int64_t mirrored_us; /* the router's timestamp on a mirrored message, else 0 */
};

struct connection {
    struct link link;
    struct routers *routers;
    struct router *router; /* NULL until its first message */
    uint64_t number;       /* a later connection of the router has a higher one */
    struct reporter reporter;
    uint16_t router_port;
    bool tapped;       /* it is read from an interface */
    char *description; /* the router's sysDescr, or NULL */
    int64_t since_us, last_message_us;
    uint64_t messages, bytes; /* of whole messages */

    /* `now` follows `reached` from timer to timer, so that each fires at its own time even after a
     * leap. */
    int64_t now, reached, reached_wall_us;
    bool raw_replay; /* the clock follows the messages' timestamps */
    struct timers timers;
    int64_t began_at, heard_at; /* its first message, and its last */
    int64_t dumping_at;         /* when a first dump of any of its tables last got on */
    int64_t upheaval_at;        /* when a peer last came, went or changed many inbound routes */

    struct list peers;
    struct peer *last_peer; /* that a message named */
    bool all_peers_up;      /* false may mean that this is not known */
    struct list windows;    /* the open ones, oldest first */
    uint64_t windows_opened;

    bool message_mirrored; /* of the message in hand */
    bool mid_message;      /* part of one has come */
    bool has_timestamps, is_frr, is_gobgp;
    bool past_roll_call; /* something other than Peer Up and Peer Down has come */
    bool mirrors[2];     /* messages to the router, and from it */
    bool mirrors_updates;
    unsigned announced_views; /* a bit per view in which it has had a route */
    uint64_t losses;          /* how often messages went missing */

    size_t cut_tables; /* those that a limit keeps short */
    struct alert path_limit;

    struct sampler *sampler; /* for the graphs */

    /* See outage.h. */
    int64_t statistics_every; /* 0 if it has no such habit, */
    uint64_t habit_judged_at; /* as found after so many messages */
    int64_t resumed_at;       /* when its last `feed_silent` ended, or 0 */

    /* See takeover.h. */
    bool
        overtaken; /* a later connection has named one of its peers, and it has been silent since */
    bool gave_tables;
    struct timer linger;
    const char *dismissal; /* why its socket should be closed, or NULL */
};

void connection_init(struct connection *connection, struct routers *routers,
                     const struct address *router, int64_t wall_us);

void connection_pass_time(struct connection *connection, int64_t elapsed_us, int64_t wall_us);
/* Runs the router's jobs and the due timers. True once none is left, false if the budget ran out.
 */
bool connection_catch_up(struct connection *connection, size_t *budget);
bool connection_is_behind(const struct connection *connection);

static inline const struct tracking_limits *connection_limits(const struct connection *connection)
{
    return &connection->routers->options->limits;
}

static inline struct event_source connection_source(struct connection *connection)
{
    return (struct event_source){.reporter = &connection->reporter};
}

static inline bool connection_is_wire(const struct connection *connection)
{
    return connection->reporter.emitter.router.from_wire;
}

static inline struct stamp connection_stamp(const struct connection *connection)
{
    const struct reporter *reporter = &connection->reporter;

    return (struct stamp){connection->now, reporter->emitter.time_us,
                          connection->message_mirrored ? reporter->router_time_us : 0};
}

/* The stamp of an earlier moment on the connection's clock. */
static inline struct stamp connection_stamp_at(const struct connection *connection, int64_t at)
{
    return (struct stamp){.now = at,
                          .wall_us = connection->reporter.emitter.time_us - (connection->now - at)};
}

/* By the router's timestamps, unless one is missing or they run backwards. */
static inline int64_t stamp_interval(struct stamp from, struct stamp to)
{
    if (from.mirrored_us && to.mirrored_us >= from.mirrored_us)
        return to.mirrored_us - from.mirrored_us;
    return to.now - from.now;
}
