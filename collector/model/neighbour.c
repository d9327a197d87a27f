#include "collector/model/neighbour.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/outage.h"
#include "collector/model/peer_lookup.h"
#include "collector/model/peer_names.h"
#include "sinks/event/phrases.h"
#include "support/memory.h"

/* How soon a timer on the routers' clock is tried again, if a job kept it from giving an event. */
#define RETRY_US (100 * MILLISECOND)

enum { DOWN_UNMONITORED = 5, CEASE = 6, PEER_DECONFIGURED = 3 };

/* Stands in for the record of a neighbour that has none. */
struct absence {
    struct link link;
    struct neighbour *neighbour;
    struct peer_label label;
    char *description, *vrf;
    struct timer forget;
};

/* On the wire, a later connection may be an attempt that fails beside the working session. */
static int weight_of(const struct peer *peer)
{
    if (!peer->connection)
        return 0;
    return connection_is_wire(peer->connection) && peer_is_up(peer) ? 2 : 1;
}

/* NULL if it has no record. */
static struct peer *speaker_of(const struct neighbour *neighbour)
{
    struct peer *speaker = NULL;

    LIST_EACH (struct peer, peer, &neighbour->peers, in_neighbour)
        if (!speaker || weight_of(peer) >= weight_of(speaker))
            speaker = peer;
    return speaker;
}

static struct peer_policy policy_of(const struct neighbour *neighbour)
{
    const struct router *router = neighbour->router;

    if (neighbour->peers.count)
        return speaker_of(neighbour)->policy;
    return policy_for(router->routers->options, &router->reporter.emitter.router,
                      &neighbour->absence->label.fields);
}

static struct connection *connection_of(const struct neighbour *neighbour)
{
    return neighbour->peers.count ? speaker_of(neighbour)->connection : NULL;
}

static bool is_on_wire(const struct neighbour *neighbour)
{
    return neighbour->router->reporter.emitter.router.from_wire;
}

static void set_timer(struct neighbour *neighbour, struct timer *timer, int64_t duration_us)
{
    const struct connection *connection = connection_of(neighbour);

    timer_set(neighbour->timers, timer,
              (connection ? connection->now : neighbour->router->routers->now) + duration_us);
}

static void cancel_timers(struct neighbour *neighbour)
{
    timer_cancel(neighbour->timers, &neighbour->down_hold);
    timer_cancel(neighbour->timers, &neighbour->calm);
}

/* Has its alerts and timers follow the record that speaks for it. */
static void follow_speaker(struct neighbour *neighbour)
{
    const struct peer *speaker = speaker_of(neighbour);
    struct connection *connection = connection_of(neighbour);
    struct timers *timers = connection ? &connection->timers : &neighbour->router->routers->timers;
    struct event_source source =
        connection ? connection_source(connection) : router_source(neighbour->router);

    source.peer = speaker ? &speaker->label : &neighbour->absence->label;
    alert_move(&neighbour->down, source);
    alert_move(&neighbour->flapping, source);
    if (timers != neighbour->timers)
        cancel_timers(neighbour);
    neighbour->timers = timers;
}

/* A connection's reporter is flushed at the end of its turn, and the router's by nobody. */
static void flush_router(struct neighbour *neighbour)
{
    reporter_flush(&neighbour->router->reporter);
}

static int64_t flapping_hold(const struct peer_policy *policy)
{
    return policy->peer_flapping_hold_us == SETTING_AUTO ? policy->peer_flapping_period_us
                                                         : policy->peer_flapping_hold_us;
}

/* On the wire, the end of the connection is the end of the session. */
static bool is_seen_down(const struct neighbour *neighbour)
{
    const struct peer *speaker = speaker_of(neighbour);

    return neighbour->seen == SEEN_DOWN &&
           (is_on_wire(neighbour) || (speaker && speaker->state == STATE_DOWN));
}

static void review(struct neighbour *neighbour)
{
    struct peer_policy policy = policy_of(neighbour);

    follow_speaker(neighbour);
    if (policy.peer_down_after_us == SETTING_OFF)
        alert_resolve(&neighbour->down, "disabled");
    if (!policy.peer_flapping_downs)
        alert_resolve(&neighbour->flapping, "disabled");

    if (policy.peer_down_after_us == SETTING_OFF || neighbour->down.number ||
        !is_seen_down(neighbour))
        timer_cancel(neighbour->timers, &neighbour->down_hold);
    else if (!neighbour->down_hold.place)
        set_timer(neighbour, &neighbour->down_hold, policy.peer_down_after_us);
    if (neighbour->flapping.number && !neighbour->calm.place)
        set_timer(neighbour, &neighbour->calm, flapping_hold(&policy));
    flush_router(neighbour);
}

/* True if the timer has been set again, since nothing can be concluded now. */
static bool must_wait(struct neighbour *neighbour, struct timer *timer)
{
    int64_t excused_until = connection_of(neighbour) ? outage_excuses(speaker_of(neighbour)) : 0;

    if (excused_until)
        timer_set(neighbour->timers, timer, excused_until);
    else if (neighbour->router->jobs.count)
        set_timer(neighbour, timer, RETRY_US);
    follow_speaker(neighbour);
    return timer->place;
}

static void on_down_held(struct timer *timer)
{
    struct neighbour *neighbour = OWNER(timer, struct neighbour, down_hold);

    if (must_wait(neighbour, timer))
        return;
    neighbour->down.reason = "down";
    alert_fire(&neighbour->down, "The peer has been down for %s: %s.",
               phrase_duration(policy_of(neighbour).peer_down_after_us).text,
               neighbour->last_down.summary);
    flush_router(neighbour);
}

/* The router has been back for so long, and has not named the peer. */
static bool is_passed_over(const struct neighbour *neighbour, int64_t duration_us)
{
    LIST_EACH (struct connection, connection, &neighbour->router->connections, link)
        if (connection->now - connection->began_at >= duration_us)
            return true;
    return false;
}

/* A peer that has stopped flapping because it stays down has not recovered. */
static void on_calm(struct timer *timer)
{
    struct neighbour *neighbour = OWNER(timer, struct neighbour, calm);
    struct peer_policy policy = policy_of(neighbour);

    if (must_wait(neighbour, timer))
        return;
    if (is_seen_down(neighbour))
        alert_resolve(&neighbour->flapping, outcome_names[OUTCOME_PEER_DOWN]);
    else if (connection_of(neighbour))
        alert_resolve(&neighbour->flapping, "calm");
    else if (is_on_wire(neighbour) || is_passed_over(neighbour, flapping_hold(&policy)))
        alert_resolve(&neighbour->flapping, outcome_names[OUTCOME_FEED_LOST]);
    review(neighbour);
}

static struct neighbour *neighbour_new(struct router *router)
{
    struct neighbour *neighbour = must_calloc(1, sizeof *neighbour);

    *neighbour = (struct neighbour){.router = router,
                                    .down.name = ALERT_PEER_DOWN,
                                    .flapping.name = ALERT_PEER_FLAPPING,
                                    .timers = &router->routers->timers,
                                    .down_hold.fire = on_down_held,
                                    .calm.fire = on_calm};
    return neighbour;
}

static void end_absence(struct neighbour *neighbour)
{
    struct absence *absence = neighbour->absence;

    if (!absence)
        return;
    list_remove(&neighbour->router->absent_neighbours, &absence->link);
    timer_cancel(&neighbour->router->routers->timers, &absence->forget);
    free(absence->description);
    free(absence->vrf);
    free(absence);
    neighbour->absence = NULL;
}

static void neighbour_free(struct neighbour *neighbour, const char *resolution)
{
    if (resolution) {
        router_source(neighbour->router);
        alert_resolve(&neighbour->down, resolution);
        alert_resolve(&neighbour->flapping, resolution);
        flush_router(neighbour);
    }
    alert_leave_firing(&neighbour->down);
    alert_leave_firing(&neighbour->flapping);
    cancel_timers(neighbour);
    end_absence(neighbour);
    down_report_free(&neighbour->last_down);
    buffer_free(&neighbour->recent_flaps);
    free(neighbour);
}

/* The AS number is no part of who a peer is: a wrong one may be why it was down. */
static struct absence *find_absent(const struct router *router, const struct event_peer *fields)
{
    LIST_EACH (struct absence, absence, &router->absent_neighbours, link) {
        const struct event_peer *known = &absence->label.fields;
        if (known->rd == fields->rd && address_equal(&known->address, &fields->address) &&
            (!known->bgp_id || !fields->bgp_id || known->bgp_id == fields->bgp_id))
            return absence;
    }
    return NULL;
}

static void recall_last_session(struct peer *peer, const struct peer *earlier)
{
    for (enum direction sender = 0; sender < COUNT_OF(earlier->negotiation.speakers); sender++)
        if (earlier->negotiation.speakers[sender].known)
            negotiation_learn(&peer->negotiation, sender,
                              &earlier->negotiation.speakers[sender].open, false);
    peer->negotiation_is_old = true;
    peer->local_address = earlier->local_address;
    peer_assume_names(peer, earlier->own_description, earlier->own_vrf);
}

void neighbour_meet(struct peer *peer)
{
    const struct absence *absence = find_absent(peer->router, &peer->label.fields);
    const struct peer *earlier = peer_next_namesake(peer, NULL);

    if (absence) {
        peer->neighbour = absence->neighbour;
        peer_assume_names(peer, absence->description, absence->vrf);
    } else if (earlier && earlier->neighbour) {
        peer->neighbour = earlier->neighbour;
        recall_last_session(peer, earlier);
    } else {
        peer->neighbour = neighbour_new(peer->router);
        peer_assume_names(peer, NULL, NULL);
    }
    list_append(&peer->neighbour->peers, &peer->in_neighbour);
    review(peer->neighbour);
    end_absence(peer->neighbour);
}

void neighbour_hear_up(struct peer *peer)
{
    struct neighbour *neighbour = peer->neighbour;

    if (speaker_of(neighbour) != peer)
        return;
    neighbour->seen = SEEN_UP;
    follow_speaker(neighbour);
    alert_resolve(&neighbour->down, "peer_up");
    review(neighbour);
}

static void note_flap(struct neighbour *neighbour, struct flap flap, uint64_t needed)
{
    struct buffer *recent = &neighbour->recent_flaps;
    size_t kept_bytes = MAX(needed, LISTED_FLAPS) * sizeof flap;

    neighbour->flaps++;
    buffer_put(recent, &flap, sizeof flap);
    if (recent->length > kept_bytes)
        buffer_consume(recent, recent->length - kept_bytes);
}

/* A backlog brings old flaps all at once, so the router's own clock must agree. */
static bool flaps_too_often(const struct neighbour *neighbour, const struct peer_policy *policy)
{
    const struct flap *flaps = (const struct flap *)neighbour->recent_flaps.data;
    size_t count = neighbour->recent_flaps.length / sizeof *flaps;

    if (!policy->peer_flapping_downs || count < policy->peer_flapping_downs)
        return false;
    struct flap first = flaps[count - policy->peer_flapping_downs], last = flaps[count - 1];
    return last.wall_us - first.wall_us <= policy->peer_flapping_period_us &&
           (!first.router_us ||
            last.router_us - first.router_us <= policy->peer_flapping_period_us);
}

static void count_flap(struct neighbour *neighbour, const struct peer *peer)
{
    const struct reporter *reporter = peer_reporter(peer);
    const struct peer_policy *policy = &peer->policy;
    struct alert *alert = &neighbour->flapping;

    note_flap(neighbour, (struct flap){reporter->emitter.time_us, reporter->router_time_us},
              policy->peer_flapping_downs);
    timer_cancel(neighbour->timers, &neighbour->calm); /* its hold begins anew */
    alert->count.value++;
    if (alert->number || !flaps_too_often(neighbour, policy))
        return;
    alert->reason = "too_frequent";
    alert->count = figure_of(policy->peer_flapping_downs);
    alert_fire(alert, "The peer went down %" PRIu64 " times within %s. The last time, %s.",
               policy->peer_flapping_downs, phrase_duration(policy->peer_flapping_period_us).text,
               neighbour->last_down.summary);
}

/* The router's operator has taken the peer out of the monitoring, or out of the configuration. */
static bool ends_monitoring(const struct bmp_peer_down *down)
{
    return down && (down->reason == DOWN_UNMONITORED ||
                    (down->reason == DOWN_LOCAL_NOTIFICATION && down->notification.code == CEASE &&
                     down->notification.subcode == PEER_DECONFIGURED));
}

void neighbour_hear_down(struct peer *peer, const struct bmp_peer_down *down, bool was_up)
{
    struct neighbour *neighbour = peer->neighbour;
    bool is_news = was_up || neighbour->seen == SEEN_UP || !neighbour->last_down.summary;

    if (speaker_of(neighbour) != peer || (connection_is_wire(peer->connection) && !was_up))
        return;
    follow_speaker(neighbour);
    if (is_news) /* A repeat, or a new connection's roll call, tells less of the cause. */
        down_report_note(&neighbour->last_down, down, peer_reporter(peer)->emitter.time_us);
    if (ends_monitoring(down) || peer->label.type == PEER_LOC_RIB) { /* which is no session */
        neighbour->seen = SEEN_UNMONITORED;
        alert_resolve(&neighbour->down, "unmonitored");
        alert_resolve(&neighbour->flapping, "unmonitored");
    } else if (is_news || neighbour->seen != SEEN_UNMONITORED) {
        neighbour->seen = SEEN_DOWN;
        if (was_up && !peer->collided)
            count_flap(neighbour, peer);
    }
    if (peer->collided) /* Of the parallel links that share its header, another may be up. */
        neighbour->seen = SEEN_NOTHING;
    review(neighbour);
}

void neighbour_review(struct peer *peer)
{
    if (peer->neighbour)
        review(peer->neighbour);
}

void neighbour_part(struct peer *peer, const char *resolution)
{
    struct neighbour *neighbour = peer->neighbour;

    if (!neighbour)
        return;
    peer->neighbour = NULL;
    list_remove(&neighbour->peers, &peer->in_neighbour);
    if (neighbour->peers.count)
        review(neighbour);
    else
        neighbour_free(neighbour, resolution);
}

static void on_absent_too_long(struct timer *timer)
{
    neighbour_free(OWNER(timer, struct absence, forget)->neighbour, "forgotten");
}

static char *copy_name(const char *name)
{
    return name ? must_strdup(name) : NULL;
}

static struct absence *add_absent(struct router *router, const struct peer_label *label)
{
    struct routers *routers = router->routers;
    struct absence *absence = must_calloc(1, sizeof *absence);

    *absence = (struct absence){.neighbour = neighbour_new(router),
                                .label = *label,
                                .description = copy_name(label->description),
                                .vrf = copy_name(label->vrf),
                                .forget.fire = on_absent_too_long};
    absence->label.description = absence->description;
    absence->label.vrf = absence->vrf;
    absence->neighbour->absence = absence;
    list_append(&router->absent_neighbours, &absence->link);
    timer_set(&routers->timers, &absence->forget,
              routers->now + routers->options->memory.forget_after_us);
    return absence;
}

void neighbour_resume(struct router *router, const struct stored_alert *stored)
{
    struct absence *absence = find_absent(router, &stored->peer.fields);
    struct neighbour *neighbour =
        (absence ? absence : add_absent(router, &stored->peer))->neighbour;
    struct alert *alert =
        stored->alert.name == ALERT_PEER_DOWN ? &neighbour->down : &neighbour->flapping;

    follow_speaker(neighbour);
    if (!alert->number)
        alert_resume(alert, stored);
}

void neighbours_review_absent(struct router *router)
{
    LIST_EACH (struct absence, absence, &router->absent_neighbours, link)
        review(absence->neighbour);
}

void neighbours_drop_absent(struct router *router, const char *resolution)
{
    LIST_EACH (struct absence, absence, &router->absent_neighbours, link)
        neighbour_free(absence->neighbour, resolution);
}
