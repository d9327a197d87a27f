#include "collector/receiver/wire.h"

#include "collector/model/peer_state.h"
#include "collector/receiver/mirrored.h"
#include "collector/report/anomaly.h"

static struct bmp_peer_header header_of(const struct wire *wire)
{
    return (struct bmp_peer_header){.type = PEER_GLOBAL, .address = wire->peer};
}

static struct peer *the_peer(const struct wire *wire)
{
    struct bmp_peer_header header = header_of(wire);
    return peer_get(wire->connection, &header, NULL);
}

static void come_up_once_open(struct wire *wire, struct peer *peer)
{
    const struct speaker *remote = &peer->negotiation.speakers[DIRECTION_IN];
    struct bmp_peer_header header = header_of(wire);

    wire->notified = false;
    if (remote->known)
        peer->label.fields.asn = remote->open.asn;
    if (peer_is_up(peer) || !negotiation_known(&peer->negotiation) || peer->negotiation_is_old)
        return;
    header.asn = remote->open.asn;
    header.bgp_id = remote->open.bgp_id;
    peer_hear_up(
        peer, &header,
        &(struct bmp_peer_up){.local_address = wire->connection->reporter.emitter.router.address,
                              .local_port = wire->connection->router_port,
                              .remote_port = wire->peer_port});
}

static void go_down_on_notification(struct wire *wire, struct peer *peer, enum direction sender,
                                    struct cursor body)
{
    struct bmp_peer_down down = {.reason = sender == DIRECTION_IN ? DOWN_REMOTE_NOTIFICATION
                                                                  : DOWN_LOCAL_NOTIFICATION};

    down.has_notification = !bgp_notification_read(body, &down.notification);
    wire->notified = true;
    if (peer_is_up(peer))
        peer_hear_down(peer, &down);
}

static void take_message(struct wire *wire, struct peer *peer, enum direction sender,
                         const struct bgp_message *message)
{
    /* What crosses a NOTIFICATION meets a speaker that has stopped reading (RFC 4271, 4.5). */
    if (wire->notified && message->type != BGP_OPEN && message->type != BGP_NOTIFICATION)
        return;
    receive_mirrored(peer, sender, message, false);

    /* Every UPDATE crosses the wire, so an empty table is a fact and not a blind spot. */
    wire->connection->mirrors_updates = true;
    if (message->type == BGP_OPEN)
        come_up_once_open(wire, peer);
    else if (message->type == BGP_KEEPALIVE && !peer->negotiation.speakers[sender].known)
        peer_hear_report(peer, false);
    else if (message->type == BGP_NOTIFICATION)
        go_down_on_notification(wire, peer, sender, message->body);
}

void wire_receive(struct wire *wire, enum direction sender, struct cursor bytes)
{
    struct reporter *reporter = &wire->connection->reporter;
    struct bgp_message message;

    reporter->message = bytes;

    struct peer *peer = the_peer(wire);
    const char *fault = bgp_message_read(&bytes, &message);
    if (fault)
        anomaly(peer_source(peer), ANOMALY_MALFORMED_BGP, "A message is malformed: %s.", fault);
    else
        take_message(wire, peer, sender, &message);
    reporter->message = (struct cursor){0};
}

void wire_note_closed(struct wire *wire)
{
    struct peer *peer = wire->connection->router ? the_peer(wire) : NULL;

    if (peer && peer_is_up(peer))
        peer_hear_down(peer, &(struct bmp_peer_down){.reason = DOWN_REMOTE_CLOSED});
}
