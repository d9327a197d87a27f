/* What everything that follows one feed shares: its clock, its tables' memory, its queue of long
 * work, and the way out for its events. */
#pragma once

#include "collector/feed/direction.h"
#include "collector/feed/options.h"
#include "collector/feed/tally.h"
#include "collector/rib/rib.h"
#include "sinks/event/emitter.h"
#include "sinks/event/values_json.h"
#include "support/clock.h"

/* Work too long for one go. No message is processed and no timer fires until it is done. */
struct job {
    struct link link;
    /* Spends from the budget, about one unit per route. When it has finished it calls job_done().
     */
    void (*step)(struct job *job, size_t *budget);
};

/* When something happened, by each of the clocks. */
struct stamp {
    int64_t now, wall_us;
    int64_t mirrored_us; /* the router's timestamp on a mirrored message, else 0 */
};

/* A peer, as events and thresholds know it. */
struct subject {
    struct event_peer peer;
    uint64_t number;
    uint8_t type; /* enum bmp_peer_type */
    struct peer_policy policy;
    uint64_t paths;
    struct list views;
    struct list windows; /* the open ones, oldest first */

    int64_t up_at;         /* its Peer Up, */
    bool had_peer_up;      /* if there was one */
    uint64_t losses_at_up; /* the feed's, then */
    bool open_mirrored[2]; /* by direction: mirroring was seen from the sender's OPEN on */
    unsigned marked_views; /* a bit per mirrored view whose sender sends End-of-RIB */
};

struct feed {
    const struct session_options *options;
    struct emitter emitter;
    struct rib rib;

    /* The timers' clock, which stands still while the feed is not read. `now` follows `reached`
     * from timer to timer, so that each fires at its own time even after a leap. */
    int64_t now, reached, reached_wall_us;
    struct timers timers;
    struct list jobs;

    struct cursor message;  /* in hand, for anomalies to quote */
    int64_t router_time_us; /* its timestamp, or 0 */
    bool message_mirrored, has_timestamps;

    bool mirrors[2]; /* messages to the router, and from it */
    bool mirrors_updates;
    uint64_t losses;       /* how often messages went missing */
    unsigned marked_views; /* a bit per view in which the router sends End-of-RIB */

    struct list windows, alerts; /* open and firing, oldest first */
    uint64_t windows_opened, alerts_fired, anomalies;
    struct anomaly_allowance allowances[ANOMALY_COUNT];
    struct tally tally;
    uint64_t published_paths;
};

void feed_init(struct feed *feed, const struct session_options *options,
               const struct address *router, struct batch_output output, int64_t wall_us);
/* After rib_dismantle(). */
void feed_free(struct feed *feed);
/* Hands on the events and the counts. */
void feed_flush(struct feed *feed);

void feed_pass_time(struct feed *feed, int64_t elapsed_us, int64_t wall_us);
/* Runs jobs and due timers. True once none is left, false if the budget ran out first. */
bool feed_catch_up(struct feed *feed, size_t *budget);
bool feed_is_behind(const struct feed *feed);

static inline struct stamp feed_stamp(const struct feed *feed)
{
    return (struct stamp){feed->now, feed->emitter.time_us,
                          feed->message_mirrored ? feed->router_time_us : 0};
}

/* By the router's timestamps, unless one is missing or they run backwards. */
static inline int64_t stamp_interval(struct stamp from, struct stamp to)
{
    if (from.mirrored_us && to.mirrored_us >= from.mirrored_us)
        return to.mirrored_us - from.mirrored_us;
    return to.now - from.now;
}

void job_start(struct feed *feed, struct job *job, void (*step)(struct job *, size_t *));
void job_done(struct feed *feed, struct job *job);

static inline void budget_spend(size_t *budget, size_t cost)
{
    *budget -= cost < *budget ? cost : *budget;
}

/* Returns the open object, with the common fields written. */
struct buffer *event_begin(struct about about, enum event_type type);
void event_end(struct feed *feed);
void event_routes(struct feed *feed, const struct subject *subject, struct route_group *routes);

/* Opens an object of live state with its common fields; the other ends it and its line. */
void state_begin(struct about about, struct buffer *lines);
void state_end(struct buffer *lines);
