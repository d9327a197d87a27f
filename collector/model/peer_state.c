#include "collector/model/peer_state.h"

#include "collector/model/closing.h"
#include "collector/model/forgetting.h"
#include "collector/model/neighbour.h"
#include "collector/model/peer_lookup.h"
#include "collector/model/peer_names.h"
#include "collector/model/takeover.h"
#include "collector/report/anomaly.h"

/* FRR rounds the timestamps of Peer Up and Peer Down down, by up to this much. */
#define ROUNDING_US SECOND

enum view monitored_view(const struct bmp_peer_header *header)
{
    if (header->type == PEER_LOC_RIB)
        return VIEW_LOC_RIB;
    if (header->outbound)
        return header->post_policy ? VIEW_OUT_POST : VIEW_OUT_PRE;
    return header->post_policy ? VIEW_IN_POST : VIEW_IN_PRE;
}

static struct peer *find_peer_not_up(struct connection *connection)
{
    if (connection->all_peers_up)
        return NULL;
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        if (!peer_is_up(peer))
            return peer;
    connection->all_peers_up = true;
    return NULL;
}

/* Peers that come and go, as dynamic neighbours do, must not use up the limit. */
static bool make_room_for_peer(struct connection *connection)
{
    if (connection->peers.count < connection_limits(connection)->peers_per_router)
        return true;

    struct peer *spare = find_peer_not_up(connection);
    if (spare)
        peer_forget(spare, "limit");
    else
        anomaly_limit(connection_source(connection), LIMIT_PEERS_PER_ROUTER,
                      "this message about a further peer is dropped");
    return spare != NULL;
}

struct peer *peer_get(struct connection *connection, const struct bmp_peer_header *header,
                      const struct address *local)
{
    struct peer *peer = peer_find(connection, header, local);

    if (peer || !make_room_for_peer(connection))
        return peer;
    peer = peer_add(connection, header);
    peer_apply_policy(peer);
    peer_forget_later(peer);
    neighbour_meet(peer);
    takeover_greet(peer);
    return peer;
}

static void enter(struct peer *peer, enum peer_state state)
{
    struct note note = peer_note(peer);

    if (state != STATE_LOST) {
        report_note(peer_source(peer), &note);
        peer->connection->all_peers_up = false;
    }
    peer->state = state;
    peer->since_us = peer_reporter(peer)->emitter.time_us;
    if (peer_is_up(peer))
        timer_cancel(&peer->router->routers->timers, &peer->forget);
    else
        peer_forget_later(peer);
}

static int64_t message_time(const struct peer *peer)
{
    return peer->connection->reporter.router_time_us;
}

/* FRR names all its peers the moment that it connects, so any later Peer Up is news. */
static bool is_seen_starting(const struct peer *peer)
{
    const struct connection *connection = peer->connection;

    return peer->was_down ||
           (connection->is_frr &&
            (connection->past_roll_call || connection->now - connection->began_at >= SECOND));
}

static void begin_session(struct peer *peer, enum peer_state state)
{
    struct connection *connection = peer->connection;

    peer->session.up_at = connection->upheaval_at = connection->now;
    peer->session.up_router_us = message_time(peer);
    peer->session.losses_at_up = connection->losses;
    peer->session.start_seen |= state == STATE_UP && is_seen_starting(peer);
    peer_drop_old_negotiation(peer);
    peer_apply_policy(peer);
    enter(peer, state);
}

/* Returns how many paths it had. */
static uint64_t end_session(struct peer *peer, enum outcome outcome)
{
    uint64_t paths = peer->paths;

    tables_close(peer, NULL, outcome);
    buffer_free(&peer->session.gauges);
    peer->session = (struct bgp_session){0};
    peer->negotiation_is_old = true;
    return paths;
}

/* RFC 4724, 4.2: a NOTIFICATION ends a session for good, but for what RFC 8538 allows. */
static void note_graceful_restart(struct peer *peer, const struct bmp_peer_down *down)
{
    struct restart_terms terms = negotiated_restart(&peer->negotiation);
    bool survives =
        !down || !down->has_notification ||
        (terms.survives_notification && !notification_is_hard_reset(&down->notification));

    peer->ended.graceful = peer_is_up(peer) && terms.keeps_routes && survives;
    peer->ended.restart_ends_us = peer_reporter(peer)->emitter.time_us + terms.seconds * SECOND;
}

/* `down` is NULL where a new session shows that the old one has ended. */
static void go_down(struct peer *peer, const struct bmp_peer_down *down)
{
    struct connection *connection = peer->connection;
    bool was_up = peer_is_up(peer);

    if (was_up) {
        unsigned earlier = peer->session.mirrored ? 0 : peer->ended.unnotified;
        peer->ended = (struct session_end){.router_us = down ? message_time(peer) : 0,
                                           .unnotified = earlier + !peer->session.notified};
        note_graceful_restart(peer, down);
        connection->upheaval_at = connection->now;
    } else if (peer->state == STATE_NEW) {
        peer->ended = (struct session_end){.router_us = message_time(peer)};
    }
    report_peer_down(peer_source(peer), down, end_session(peer, OUTCOME_PEER_DOWN));
    peer->was_down = true;
    enter(peer, STATE_DOWN);
    neighbour_hear_down(peer, down, was_up);
}

void peer_hear_down(struct peer *peer, const struct bmp_peer_down *down)
{
    bool first = peer->state == STATE_NEW;

    go_down(peer, down);
    if (first)
        takeover_compare_sessions(peer);
}

void peer_lose(struct peer *peer)
{
    struct router *router = peer->router;
    bool was_up = peer_is_up(peer);
    uint64_t paths = end_session(peer, OUTCOME_FEED_LOST);

    if (was_up && !takeover_has_successor(peer))
        report_peer_lost(peer_source(peer), paths);
    enter(peer, STATE_LOST);
    list_remove(&peer->connection->peers, &peer->in_connection);
    list_append(&router->lost_peers, &peer->in_connection);
    peer->connection = NULL;
    neighbour_review(peer);
    takeover_bequeath(peer);
    if (router->lost_peers.count > router->routers->options->limits.peers_per_router)
        peer_forget(LINK_OWNER(router->lost_peers.first, struct peer, in_connection), "limit");
}

static bool is_from_other_address(const struct peer *peer, const struct bmp_peer_up *up)
{
    static const uint8_t none[sizeof up->local_address.octets];

    return memcmp(peer->local_address.octets, none, sizeof none) != 0 &&
           memcmp(up->local_address.octets, none, sizeof none) != 0 &&
           !address_equal(&peer->local_address, &up->local_address);
}

static void note_collision(struct peer *peer)
{
    peer->collided = true;
    anomaly(peer_source(peer), ANOMALY_PEER_COLLISION,
            "Two sessions have the same per-peer header, so their routes cannot be told apart. "
            "This peer's windows are partial, and purge nothing.");
}

/* A Peer Up for a peer that is up is a repeat, unless it describes another TCP connection. Parallel
 * links to one link-local neighbour differ only in the router's own address. */
static void judge_second_peer_up(struct peer *peer, const struct bmp_peer_up *up)
{
    bool other_ports = session_ports_differ(&peer->session, up->local_port, up->remote_port);

    if (peer->label.type == PEER_LOC_RIB)
        return;
    if (is_from_other_address(peer, up) && address_is_link_local(&peer->label.fields.address))
        note_collision(peer);
    else if ((other_ports || is_from_other_address(peer, up)) && !peer->collided)
        go_down(peer, NULL);
}

/* The routes stay, and may be sent again in a dump that is no refresh. */
static void expect_dumps(struct peer *peer)
{
    LIST_EACH (struct table, table, &peer->tables, link) {
        if (!table->reading.confirmed || view_is_mirrored(table->view))
            table_expect_negotiated(table);
        table->session.settled = false;
        table->session.updated_at = NEVER;
        table->session.updated_router_us = 0;
        table_tell(table, NEWS_DUMP_EXPECTED);
    }
}

void peer_hear_up(struct peer *peer, const struct bmp_peer_header *header,
                  const struct bmp_peer_up *up)
{
    bool first = peer->state == STATE_NEW;

    if (peer->state == STATE_UP)
        judge_second_peer_up(peer, up);

    bool repeated = peer->state == STATE_UP;
    peer_learn_session(peer, header, up);
    peer_learn_names(peer, up, repeated);
    expect_dumps(peer);
    if (!repeated)
        begin_session(peer, STATE_UP);

    struct session_report session = peer_session_report(peer);
    report_peer_up(peer_source(peer), &session, header, up, monitored_view(header), repeated);
    neighbour_hear_up(peer);
    if (first)
        takeover_compare_sessions(peer);
}

static void imply_up(struct peer *peer)
{
    bool explained = connection_is_wire(peer->connection) || peer->collided;

    peer->negotiation_is_old &= !peer->collided; /* the other link is still up */
    begin_session(peer, STATE_IMPLIED);
    report_peer_seen(peer_source(peer));
    neighbour_hear_up(peer);
    if (!explained)
        anomaly(peer_source(peer), ANOMALY_MISSING_PEER_UP,
                "The router reports on a peer for which it sent no Peer Up.");
}

/* Routers stamp an announcement with the time when they learned the route. FRR omits no Peer Up,
 * and does report the routes that it keeps of a peer in graceful restart. */
static bool was_learned_since_down(const struct peer *peer)
{
    int64_t time_us = message_time(peer);

    return !peer->connection->is_frr && (!time_us || time_us > peer->ended.router_us + ROUNDING_US);
}

bool peer_hear_report(struct peer *peer, bool announces)
{
    if (peer->state == STATE_NEW || (peer->state == STATE_DOWN && announces &&
                                     (peer->collided || was_learned_since_down(peer))))
        imply_up(peer);
    return peer_is_up(peer);
}

/* Once the new session has had a message in order, an earlier time is the router's clock being set
 * back. */
static bool predates_peer_down(const struct peer *peer)
{
    int64_t time_us = message_time(peer);

    return !peer->session.mirrored && time_us && time_us < peer->ended.router_us &&
           (!peer_is_up(peer) || peer->session.up_router_us >= time_us);
}

/* FRR writes Peer Down and Peer Up at once, past its queue of mirrored messages. Route Monitoring
 * can pass that queue too, so only a NOTIFICATION shows where a session ends in it. */
static bool may_predate_peer_down(const struct peer *peer)
{
    return peer->connection->is_frr && peer->ended.unnotified &&
           message_time(peer) < peer->ended.router_us + ROUNDING_US &&
           message_time(peer) >= peer->ended.router_us;
}

bool peer_hear_mirrored(struct peer *peer, enum direction sender)
{
    bool opened = peer->session.open_mirrored[sender];

    if (predates_peer_down(peer))
        return false;
    if (peer->state == STATE_NEW || (peer->state == STATE_DOWN && (opened || peer->collided)))
        imply_up(peer);
    if (!peer_is_up(peer))
        return false;
    if (!opened && may_predate_peer_down(peer)) {
        peer->session.mirroring_gap = true;
        return false;
    }
    return peer->session.mirrored = true;
}

static bool has_live_table(const struct peer *peer)
{
    LIST_EACH (struct table, table, &peer->tables, link)
        if (table->state == TABLE_LIVE)
            return true;
    return false;
}

/* Once routes flow, an OPEN is from a second connection that will lose the collision. But soon
 * after a flap it may be this session's own, behind what was still queued of the last. */
static bool is_late_open(const struct peer *peer, enum direction sender)
{
    const struct bgp_session *session = &peer->session;

    return peer->was_down && !peer->collided &&
           (!session->open_mirrored[sender] || session->open_in_doubt) &&
           peer->connection->now - session->up_at < peer->policy.stall_after_us;
}

static void restart_mirrored_tables(struct peer *peer, enum direction sender)
{
    LIST_EACH (struct table, table, &peer->tables, link)
        if (table->state == TABLE_LIVE && view_is_mirrored(table->view) &&
            view_direction(table->view) == sender)
            tables_close(peer, table, OUTCOME_PEER_DOWN);
}

void peer_hear_open(struct peer *peer, enum direction sender, const struct bgp_open *open)
{
    if (predates_peer_down(peer) || (has_live_table(peer) && !is_late_open(peer, sender)))
        return;
    restart_mirrored_tables(peer, sender);
    peer_drop_old_negotiation(peer);
    negotiation_learn(&peer->negotiation, sender, open, false);
    peer->session.open_mirrored[sender] = peer->session.start_seen = true;
    peer->session.open_in_doubt = may_predate_peer_down(peer);
    peer->session.mirroring_gap = false;
}

void peer_hear_notification(struct peer *peer)
{
    if (peer->session.mirrored || (peer_is_up(peer) && !peer->was_down))
        peer->session.notified = true;
    else if (peer->ended.unnotified)
        peer->ended.unnotified--;
}
