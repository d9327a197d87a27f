/* What each type of BMP message does to a session. */
#include "collector/session/mirrored.h"
#include "collector/session/state.h"
#include "collector/session/updates.h"
#include "parsers/bmp/statistics.h"

/* A message with a per-peer header, which has been read. */
struct peer_message {
    struct session *session;
    struct feed *feed;
    struct peer *peer;
    struct bmp_peer_header header;
    uint8_t version;
    struct cursor body;
};

/* Each handler returns NULL, or what is wrong with the message. */
static const char *route_monitoring(struct peer_message *message)
{
    struct bmp_monitoring monitoring;
    const char *fault = bmp_monitoring_read(message->version, message->body, &monitoring);

    peer_imply_up(message->feed, message->peer);
    struct update_source source = {message->feed, message->peer, monitored_view(&message->header),
                                   message->header.narrow_as_path ? 2 : 4,
                                   .monitoring = &monitoring};
    for (bool more = !fault; more; more = bmp_monitoring_next(&monitoring, &fault)) {
        if (monitoring.bgp.type != BGP_UPDATE) {
            fault = "it is another type of BGP message";
            break;
        }
        source.earlier_routes += receive_update(&source, monitoring.bgp.body);
    }
    if (fault) {
        anomaly(about_peer(message->feed, message->peer), ANOMALY_MALFORMED_BGP,
                "The UPDATE of a Route Monitoring message is malformed: %s.", fault);
        return NULL;
    }
    return monitoring.tlvs_malformed ? "a TLV overruns it" : NULL;
}

static const char *statistics(struct peer_message *message)
{
    peer_imply_up(message->feed, message->peer);

    struct buffer *out = event_begin(about_peer(message->feed, message->peer), EVENT_STATS);
    enum counted_rib subject = bmp_statistics_subject(message->body, &message->header);
    if (subject)
        json_text(out, "view", counted_rib_name(subject));
    const char *fault = bmp_statistics_describe(message->body, &message->header, JSON_FIELDS(out));
    event_end(message->feed);
    return fault;
}

static const char *peer_down(struct peer_message *message)
{
    struct bmp_peer_down down;
    const char *fault = bmp_peer_down_read(message->body, &down);

    peer_go_down(message->feed, message->peer, &down);
    return fault;
}

static const char *peer_up(struct peer_message *message)
{
    struct bmp_peer_up up;
    const char *fault = bmp_peer_up_read(message->body, &message->header, &up);

    peer_come_up(message->feed, message->peer, &message->header, &up);
    return fault;
}

static bool reports(struct cursor tlvs, uint16_t code)
{
    struct typed_value tlv;

    while (typed_value_next(TLV_16_16, &tlvs, &tlv))
        if (tlv.type == MIRROR_INFORMATION && tlv.value.length == 2 &&
            cursor_u16(&tlv.value) == code)
            return true;
    return false;
}

/* RFC 7854, 4.7: there is at most one BGP message. A loss may come under a made-up peer. */
static const char *route_mirroring(struct peer_message *message)
{
    struct cursor bytes = bmp_tlv_find(message->body, MIRROR_MESSAGE);
    struct bgp_message bgp;

    if (reports(message->body, MIRROR_MESSAGES_LOST))
        receive_loss(&message->session->peers);
    if (bytes.data && (message->peer = peers_get(&message->session->peers, &message->header))) {
        const char *fault = bgp_message_read(&bytes, &bgp);
        if (fault)
            anomaly(about_peer(message->feed, message->peer), ANOMALY_MALFORMED_BGP,
                    "A mirrored message is malformed: %s.", fault);
        else
            receive_mirrored(message->feed, message->peer,
                             message->header.outbound ? DIRECTION_OUT : DIRECTION_IN, &bgp,
                             reports(message->body, MIRROR_ERRORED_PDU));
    }
    return bmp_tlvs_valid(message->body) ? NULL : "a TLV overruns it";
}

static const char *initiation(struct peer_message *message)
{
    router_announce(message->session, message->body);
    return bmp_tlvs_valid(message->body) ? NULL : "a TLV overruns it";
}

static const char *termination(struct peer_message *message)
{
    router_note_termination(message->session, message->body);
    return bmp_tlvs_valid(message->body) ? NULL : "a TLV overruns it";
}

static const struct message_class {
    const char *name;
    const char *(*handle)(struct peer_message *);
    bool has_peer_header, needs_peer;
} classes[BMP_TYPE_COUNT] = {
    [BMP_ROUTE_MONITORING] = {"Route Monitoring", route_monitoring, true, true},
    [BMP_STATISTICS] = {"Statistics Report", statistics, true, true},
    [BMP_PEER_DOWN] = {"Peer Down", peer_down, true, true},
    [BMP_PEER_UP] = {"Peer Up", peer_up, true, true},
    [BMP_INITIATION] = {"Initiation", initiation, false, false},
    [BMP_TERMINATION] = {"Termination", termination, false, false},
    [BMP_ROUTE_MIRRORING] = {"Route Mirroring", route_mirroring, true, false},
};

static const char *handle(const struct message_class *class, struct peer_message *message)
{
    if (class->has_peer_header && !bmp_peer_header_read(&message->body, &message->header))
        return "it is shorter than a per-peer header";
    message->feed->router_time_us = message->header.time_us;
    message->feed->has_timestamps |= message->header.time_us != 0;
    if (class->needs_peer &&
        !(message->peer = peers_get(&message->session->peers, &message->header)))
        return NULL;
    return class->handle(message);
}

void receive_bmp(struct session *session, const struct bmp_message *bmp)
{
    struct feed *feed = &session->feed;
    struct peer_message message = {session, feed, .version = bmp->version, .body = bmp->body};
    bool known = bmp->type < BMP_TYPE_COUNT;

    feed->message = bmp->whole;
    feed->message_mirrored = bmp->type == BMP_ROUTE_MIRRORING;
    feed->router_time_us = 0;
    feed->tally.messages[known ? bmp->type : BMP_TYPE_COUNT]++;
    if (!session->announced && bmp->type != BMP_INITIATION)
        router_announce(session, (struct cursor){0});

    const char *fault = known ? handle(&classes[bmp->type], &message) : NULL;
    if (fault)
        anomaly(about_peer(feed, message.peer), ANOMALY_MALFORMED_BMP, "This %s is malformed: %s.",
                classes[bmp->type].name, fault);
    if (!known) /* RFC 7854, 4.1 */
        anomaly(about_peer(feed, NULL), ANOMALY_UNKNOWN_MESSAGE,
                "A BMP message of unknown type %u is skipped.", bmp->type);
    feed->message = (struct cursor){0};
}
