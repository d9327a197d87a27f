/* A plain BGP connection, told as BMP would tell it: one peer, mirrored both ways. */
#include "collector/session/mirrored.h"
#include "collector/session/state.h"

static struct bmp_peer_header header_of(const struct session *session)
{
    return (struct bmp_peer_header){.type = PEER_GLOBAL, .address = session->origin.bgp_peer};
}

static struct peer *the_peer(struct session *session)
{
    struct bmp_peer_header header = header_of(session);
    return peers_get(&session->peers, &header);
}

static void come_up_once_open(struct session *session, struct peer *peer)
{
    const struct speaker *remote = &peer->negotiation.speakers[DIRECTION_IN];
    struct bmp_peer_header header = header_of(session);

    session->notified = false;
    if (remote->known)
        peer->subject.peer.asn = remote->open.asn;
    if (peer->up || !negotiation_known(&peer->negotiation))
        return;
    header.asn = remote->open.asn;
    header.bgp_id = remote->open.bgp_id;
    peer_come_up(&session->feed, peer, &header,
                 &(struct bmp_peer_up){.local_address = session->origin.router,
                                       .local_port = session->origin.router_port,
                                       .remote_port = session->origin.bgp_peer_port});
}

static void go_down_on_notification(struct session *session, struct peer *peer,
                                    enum direction sender, struct cursor body)
{
    struct bmp_peer_down down = {.reason = sender == DIRECTION_IN ? DOWN_REMOTE_NOTIFICATION
                                                                  : DOWN_LOCAL_NOTIFICATION};

    down.has_notification = !bgp_notification_read(body, &down.notification);
    session->notified = true;
    if (peer->up)
        peer_go_down(&session->feed, peer, &down);
}

static void take_message(struct session *session, struct peer *peer, enum direction sender,
                         const struct bgp_message *message)
{
    /* What crosses a NOTIFICATION meets a speaker that has stopped reading (RFC 4271, 4.5). */
    if (session->notified && message->type != BGP_OPEN && message->type != BGP_NOTIFICATION)
        return;
    receive_mirrored(&session->feed, peer, sender, message, false);

    /* Every UPDATE crosses the wire, so an empty table is a fact and not a blind spot. */
    session->feed.mirrors_updates = true;
    if (message->type == BGP_OPEN)
        come_up_once_open(session, peer);
    else if (message->type == BGP_KEEPALIVE && !peer->negotiation.speakers[sender].known)
        peer_imply_up(&session->feed, peer);
    else if (message->type == BGP_NOTIFICATION)
        go_down_on_notification(session, peer, sender, message->body);
}

void wire_receive(struct session *session, enum direction sender, struct cursor bytes)
{
    struct feed *feed = &session->feed;
    struct bgp_message message;

    feed->message = bytes;
    if (!session->announced)
        router_announce(session, (struct cursor){0});

    struct peer *peer = the_peer(session);
    const char *fault = bgp_message_read(&bytes, &message);
    if (fault)
        anomaly(about_peer(feed, peer), ANOMALY_MALFORMED_BGP, "A message is malformed: %s.",
                fault);
    else
        take_message(session, peer, sender, &message);
    feed->message = (struct cursor){0};
}

void wire_note_closed(struct session *session)
{
    struct peer *peer = session->announced ? the_peer(session) : NULL;

    if (peer && peer->up)
        peer_go_down(&session->feed, peer, &(struct bmp_peer_down){.reason = DOWN_REMOTE_CLOSED});
}
