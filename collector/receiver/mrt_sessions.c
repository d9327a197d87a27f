/* An archive names a session by its addresses alone. So the messages of a second TCP connection,
 * which will lose the collision, stand among those of the established one, and an OPEN or a
 * NOTIFICATION may be of either. Both are therefore held until it is plain what they meant: at the
 * next state change, or, in an archive that has none, at the peer's next message.
 *
 * A session whose start is in the archive has all its messages there, so its tables can be exact.
 * Any other peer is implied by its first UPDATE, and is partial until it has refreshed a table. */
#include "collector/receiver/mrt_sessions.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/peer_lookup.h"
#include "collector/model/peer_state.h"
#include "collector/receiver/mirrored.h"
#include "collector/receiver/mrt_encoding.h"
#include "collector/report/anomaly.h"
#include "support/memory.h"

/* RFC 4271, 8 suggests this where the OPEN is not known. */
#define LARGE_HOLD_TIME_US (240 * SECOND)

enum { ERROR_OPEN = 2, ERROR_CEASE = 6, CEASE_REJECTED = 5, CEASE_COLLISION = 7 };

struct session {
    struct link link;
    struct connection *connection;
    struct address peer;
    uint32_t asn;    /* AS_TRANS while only records with 2-octet numbers have named it */
    bool has_states; /* its state changes are recorded */

    struct buffer opens[2]; /* the bodies of those that are held, by sender */
    struct buffer notification;
    enum direction notifier;

    /* Of the established session: */
    struct address local;
    uint16_t interface;
    bool alive;           /* it has been heard, if only by a KEEPALIVE, which makes no peer */
    bool updated;         /* it has had an UPDATE */
    int64_t hold_time_us; /* at most; 0 until a KEEPALIVE after that shows they are recorded */
};

static bool is_given(const struct address *address)
{
    static const uint8_t none[sizeof address->octets];

    return memcmp(address->octets, none, sizeof none) != 0;
}

static struct cursor held(const struct buffer *body)
{
    return cursor_of(body->data, body->length);
}

static void hold(struct buffer *place, struct cursor body)
{
    place->length = 0;
    buffer_put(place, body.data, body.length);
}

static void drop_opens(struct session *session)
{
    buffer_free(&session->opens[DIRECTION_IN]);
    buffer_free(&session->opens[DIRECTION_OUT]);
}

static void session_free(struct mrt_sessions *sessions, struct session *session)
{
    list_remove(&sessions->list, &session->link);
    drop_opens(session);
    buffer_free(&session->notification);
    free(session);
}

static bool is_known(uint32_t asn)
{
    return asn && asn != AS_TRANS;
}

static bool asns_agree(uint32_t a, uint32_t b)
{
    return !is_known(a) || !is_known(b) || a == b;
}

static struct session *take_session(struct mrt_sessions *sessions, const struct mrt_bgp4mp *record)
{
    for (struct link *link = sessions->list.last; link; link = link->previous) {
        struct session *session = OWNER(link, struct session, link);
        if (address_equal(&session->peer, &record->peer) &&
            asns_agree(session->asn, record->peer_asn)) {
            list_remove(&sessions->list, link);
            return session;
        }
    }
    if (sessions->list.count > connection_limits(sessions->connection)->peers_per_router)
        session_free(sessions, OWNER(sessions->list.first, struct session, link));
    return must_copy(&(struct session){.connection = sessions->connection, .peer = record->peer},
                     sizeof(struct session));
}

static struct session *session_of(struct mrt_sessions *sessions, const struct mrt_bgp4mp *record)
{
    struct session *session = take_session(sessions, record);

    list_append(&sessions->list, &session->link);
    session->asn = is_known(session->asn) ? session->asn : record->peer_asn;
    return session;
}

static struct bmp_peer_header header_of(const struct session *session)
{
    return (struct bmp_peer_header){
        .type = PEER_GLOBAL, .address = session->peer, .asn = session->asn};
}

/* NULL at the limit. */
static struct peer *get_peer(const struct session *session)
{
    struct bmp_peer_header header = header_of(session);

    return peer_get(session->connection, &header, NULL);
}

static struct peer *find_peer_if_up(const struct session *session)
{
    struct bmp_peer_header header = header_of(session);
    struct peer *peer = peer_find(session->connection, &header, NULL);

    return peer && peer_is_up(peer) ? peer : NULL;
}

static void forget_established(struct session *session)
{
    buffer_free(&session->notification);
    session->local = (struct address){0};
    session->alive = session->updated = false;
    session->hold_time_us = 0;
}

/* The archive does not say who closed a connection that had no NOTIFICATION. */
static void go_down(struct session *session)
{
    struct peer *peer = get_peer(session);
    struct bmp_peer_down down = {.reason = DOWN_REMOTE_CLOSED};

    down.has_notification =
        !bgp_notification_read(held(&session->notification), &down.notification);
    if (down.has_notification)
        down.reason =
            session->notifier == DIRECTION_IN ? DOWN_REMOTE_NOTIFICATION : DOWN_LOCAL_NOTIFICATION;
    if (peer && peer->state != STATE_DOWN)
        peer_hear_down(peer, &down);
    forget_established(session);
}

static void end_replaced_session(struct session *session)
{
    struct peer *peer = find_peer_if_up(session);

    if (peer)
        peer_hear_down(peer, NULL);
    forget_established(session);
}

static void come_up(struct session *session, const struct mrt_bgp4mp *record)
{
    struct bmp_peer_header header = header_of(session);
    struct bmp_peer_up up = {.local_address = record->local};

    end_replaced_session(session);
    up.has_sent = !bgp_open_read(held(&session->opens[DIRECTION_OUT]), &up.sent);
    up.has_received = !bgp_open_read(held(&session->opens[DIRECTION_IN]), &up.received);
    header.bgp_id = up.has_received ? up.received.bgp_id : 0;

    struct peer *peer = peer_get(session->connection, &header, &up.local_address);
    if (peer) {
        /* Established is as good a sign of the start as the OPEN, which not all archives have. */
        peer->session.start_seen = peer->session.open_mirrored[DIRECTION_IN] = true;
        peer->session.open_mirrored[DIRECTION_OUT] = up.has_sent;
        peer_hear_up(peer, &header, &up);
    }
    session->alive = true;
    session->local = record->local;
    session->interface = record->interface;
    drop_opens(session);
}

static bool may_be_meant(const struct session *session, const struct mrt_bgp4mp *record)
{
    return session->asn == record->peer_asn && session->peer.length == record->peer.length &&
           (!record->interface || !session->interface || session->interface == record->interface) &&
           session->alive;
}

/* Its tables are no longer known to be whole, and its open windows may never end. */
static void doubt(struct peer *peer)
{
    LIST_EACH (struct table, table, &peer->tables, link)
        table->session.unreadable++;
    peer->session.mirroring_gap = true;
    LIST_EACH (struct open_window, window, &peer->windows, in_peer)
        window->interrupt(window, OUTCOME_FEED_LOST);
}

/* BIRD has closed the socket by the time it records that a connection broke, and gives no address.
 * The AS number and the interface mostly tell the session. */
static void end_unnamed_session(struct mrt_sessions *sessions, const struct mrt_bgp4mp *record)
{
    size_t count = 0;

    LIST_EACH (struct session, session, &sessions->list, link)
        count += may_be_meant(session, record);
    LIST_EACH (struct session, session, &sessions->list, link) {
        if (!may_be_meant(session, record))
            continue;
        struct peer *peer = find_peer_if_up(session);
        session->hold_time_us = 0;
        if (count == 1)
            go_down(session);
        else if (peer)
            doubt(peer);
    }
}

/* Changes between other states are those of a connection that is not the session. */
static void change_state(struct mrt_sessions *sessions, const struct mrt_bgp4mp *record)
{
    bool was_up = record->old_state == MRT_STATE_ESTABLISHED;
    bool is_up = record->new_state == MRT_STATE_ESTABLISHED;

    if (!is_given(&record->peer)) {
        if (was_up && !is_up)
            end_unnamed_session(sessions, record);
        return;
    }

    struct session *session = session_of(sessions, record);
    session->has_states = true;
    if (is_up && !was_up)
        come_up(session, record);
    else if (was_up && !is_up)
        go_down(session);
}

static void hold_open(struct session *session, enum direction sender, struct cursor body)
{
    struct bgp_open open;
    const char *fault = bgp_open_read(body, &open);

    if (fault) {
        anomaly(connection_source(session->connection), ANOMALY_MALFORMED_BGP,
                "An OPEN is malformed: %s.", fault);
        return;
    }
    hold(&session->opens[sender], body);
    if (sender == DIRECTION_IN && !is_known(session->asn))
        session->asn = open.asn;
}

/* RFC 4271, 6.2 and 6.8; RFC 4486, 4 */
static bool refuses_new_connection(const struct bgp_notification *notification)
{
    return notification->code == ERROR_OPEN ||
           (notification->code == ERROR_CEASE &&
            (notification->subcode == CEASE_REJECTED || notification->subcode == CEASE_COLLISION));
}

static void take_notification(struct session *session, struct peer *peer, enum direction sender,
                              const struct bgp_message *message)
{
    struct bgp_notification notification;

    receive_mirrored(peer, sender, message, false);
    if (!session->has_states)
        drop_opens(session);
    if (!bgp_notification_read(message->body, &notification) &&
        refuses_new_connection(&notification))
        return;
    hold(&session->notification, message->body);
    session->notifier = sender;
    if (!session->has_states && peer_is_up(peer))
        go_down(session);
}

/* With no state changes to go by, the peer's KEEPALIVE confirms its OPEN (RFC 4271, 8.2.2). If an
 * UPDATE comes first while a session is up, either the archive leaves KEEPALIVEs out or the OPEN
 * was a second connection's. What follows is then neither the old table nor surely a whole one. */
static void settle_open(struct session *session, const struct mrt_bgp4mp *record, uint8_t type)
{
    if (session->has_states || record->sent || !session->opens[DIRECTION_IN].length)
        return;
    if (type == BGP_KEEPALIVE || !find_peer_if_up(session)) {
        come_up(session, record);
    } else {
        end_replaced_session(session);
        drop_opens(session);
    }
}

static void note_keepalive(struct session *session)
{
    const struct peer *peer = session->updated ? find_peer_if_up(session) : NULL;
    const struct speaker *speaker = peer ? &peer->negotiation.speakers[DIRECTION_IN] : NULL;

    session->alive = true;
    if (speaker)
        session->hold_time_us =
            speaker->known ? speaker->open.hold_time * SECOND : LARGE_HOLD_TIME_US;
}

void mrt_check_for_collision(struct peer *peer, uint32_t asn, bool other_ends)
{
    if (peer->collided || (!other_ends && asns_agree(asn, peer->label.fields.asn)))
        return;
    peer->collided = true;
    anomaly(peer_source(peer), ANOMALY_PEER_COLLISION,
            "Two sessions have this peer's address, so their routes cannot be told apart. "
            "This peer's windows are partial, and purge nothing.");
}

/* The first message of a session whose start was not seen gives its ends. */
static bool has_other_ends(struct session *session, const struct mrt_bgp4mp *record)
{
    if (!is_given(&session->local)) {
        session->local = record->local;
        session->interface = record->interface;
    }
    return (is_given(&record->local) && !address_equal(&session->local, &record->local)) ||
           (address_is_link_local(&record->peer) && session->interface != record->interface);
}

static void take_routes(struct session *session, struct peer *peer, const struct mrt_bgp4mp *record,
                        const struct bgp_message *message)
{
    enum direction sender = record->sent ? DIRECTION_OUT : DIRECTION_IN;

    /* It may be the first sign of a session whose start is not in the archive. */
    if (peer_hear_report(peer, true))
        mrt_check_for_collision(peer, session->asn, has_other_ends(session, record));
    if (sender == DIRECTION_IN) /* so an earlier one was not about this connection */
        buffer_free(&session->notification);
    if (message->type != BGP_UPDATE) {
        receive_mirrored(peer, sender, message, false);
        return;
    }
    session->alive = true;
    session->updated |= sender == DIRECTION_IN;
    mrt_receive_update(peer, record, message->body);
}

static void take_message(struct session *session, const struct mrt_bgp4mp *record)
{
    enum direction sender = record->sent ? DIRECTION_OUT : DIRECTION_IN;
    struct cursor bytes = record->message;
    struct bgp_message message;
    struct peer *peer;
    const char *fault = bgp_message_read(&bytes, &message);

    if (!fault && message.type == BGP_OPEN) {
        hold_open(session, sender, message.body);
        return;
    }
    if (!fault && message.type != BGP_NOTIFICATION)
        settle_open(session, record, message.type);
    if (!fault && message.type == BGP_KEEPALIVE) {
        note_keepalive(session);
        return;
    }
    if (!(peer = get_peer(session)))
        return;
    if (fault) {
        anomaly(peer_source(peer), ANOMALY_MALFORMED_BGP, "A message is malformed: %s.", fault);
        doubt(peer);
    } else if (message.type == BGP_NOTIFICATION) {
        take_notification(session, peer, sender, &message);
    } else {
        take_routes(session, peer, record, &message);
    }
}

void mrt_sessions_receive(struct mrt_sessions *sessions, const struct mrt_bgp4mp *record)
{
    if (record->is_state_change)
        change_state(sessions, record);
    else
        take_message(session_of(sessions, record), record);
}

int64_t mrt_sessions_longest_silence(const struct mrt_sessions *sessions)
{
    int64_t longest_us = NEVER;

    LIST_EACH (struct session, session, &sessions->list, link)
        if (session->hold_time_us)
            longest_us = MIN(longest_us, session->hold_time_us);
    return longest_us;
}

void mrt_sessions_free(struct mrt_sessions *sessions)
{
    LIST_EACH (struct session, session, &sessions->list, link)
        session_free(sessions, session);
}
