#include "collector/receiver/bmp.h"

#include "collector/model/peer_lookup.h"
#include "collector/model/peer_state.h"
#include "collector/model/table.h"
#include "collector/receiver/initiation.h"
#include "collector/receiver/mirrored.h"
#include "collector/receiver/updates.h"
#include "collector/report/anomaly.h"
#include "parsers/bgp/update.h"

struct received {
    struct connection *connection;
    struct termination *termination;
    uint8_t version;
    struct bmp_peer_header header; /* if its type has one */
    struct cursor body;            /* after that */
    struct peer *peer;             /* once it has been found */
};

static struct peer *find_peer(struct received *message, const struct address *local)
{
    return message->peer = peer_get(message->connection, &message->header, local);
}

static struct peer *find_monitored_peer(struct received *message, const struct bgp_message *bgp)
{
    struct bgp_update update;

    if ((message->peer = peer_find(message->connection, &message->header, NULL)))
        return message->peer;
    if (bgp && bgp->type == BGP_UPDATE && !bgp_update_read(bgp->body, &update) &&
        (update.part_count || update.end_of_rib))
        message->peer = peer_find_by_other_rd(message->connection, &message->header,
                                              update.end_of_rib ? update.end_of_rib_family
                                                                : update.parts[0].family);
    return message->peer ? message->peer : find_peer(message, NULL);
}

/* Each handler returns NULL, or what is wrong with the message. */
static const char *route_monitoring(struct received *message)
{
    struct bmp_monitoring monitoring;
    const char *fault = bmp_monitoring_read(message->version, message->body, &monitoring);

    if (!find_monitored_peer(message, fault ? NULL : &monitoring.bgp))
        return NULL;
    struct update_source source = {message->peer, monitored_view(&message->header),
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
        anomaly(peer_source(message->peer), ANOMALY_MALFORMED_BGP,
                "The UPDATE of a Route Monitoring message is malformed: %s.", fault);
        return NULL;
    }
    return monitoring.tlvs_malformed ? "a TLV overruns it" : NULL;
}

static const char *statistics(struct received *message)
{
    struct peer *peer = find_peer(message, NULL);

    if (!peer)
        return NULL;
    if (peer_hear_report(peer, false)) {
        peer_learn_gauges(peer, statistics_of(message->body, &message->header));
        LIST_EACH (struct table, table, &peer->tables, link)
            table_tell(table, NEWS_STATISTICS);
    }
    return report_statistics(peer_source(peer), &message->header, message->body);
}

static const char *peer_down(struct received *message)
{
    struct bmp_peer_down down;
    const char *fault = bmp_peer_down_read(message->body, &down);

    if (find_peer(message, NULL))
        peer_hear_down(message->peer, &down);
    return fault;
}

static const char *peer_up(struct received *message)
{
    struct bmp_peer_up up;
    const char *fault = bmp_peer_up_read(message->body, &message->header, &up);

    if (find_peer(message, &up.local_address))
        peer_hear_up(message->peer, &message->header, &up);
    return fault;
}

static const char *tlv_fault(const struct received *message)
{
    return bmp_tlvs_valid(message->body) ? NULL : "a TLV overruns it";
}

/* RFC 7854, 4.7 foresees one BGP message. Further ones are taken in turn, as in Route Monitoring.
 */
static void receive_mirrored_run(struct received *message, struct cursor bytes, bool errored)
{
    struct connection *connection = message->connection;
    enum direction sender = message->header.outbound ? DIRECTION_OUT : DIRECTION_IN;
    struct bgp_message bgp;
    const char *fault;

    do {
        if (message->peer) /* The last one may have been a BoRR or an EoRR. */
            router_finish_jobs(connection->router, &connection->reporter);
        else if (!find_peer(message, NULL))
            return;
        if ((fault = bgp_message_read(&bytes, &bgp)))
            anomaly(peer_source(message->peer), ANOMALY_MALFORMED_BGP,
                    "A mirrored message is malformed: %s.", fault);
        else
            receive_mirrored(message->peer, sender, &bgp, errored);
    } while (!fault && !errored && bytes.length);
}

/* A loss may come under a made-up peer. */
static const char *route_mirroring(struct received *message)
{
    struct cursor tlvs = message->body;
    struct typed_value tlv;
    bool errored = false, lost = false;

    if (message->header.type == PEER_LOC_RIB) /* RFC 9069, 5.5 */
        return NULL;
    while (typed_value_next(TLV_16_16, &tlvs, &tlv)) {
        if (tlv.type != MIRROR_INFORMATION || tlv.value.length != 2)
            continue;
        uint16_t code = cursor_u16(&tlv.value);
        errored |= code == MIRROR_ERRORED_PDU;
        lost |= code == MIRROR_MESSAGES_LOST;
    }
    if (lost)
        receive_loss(message->connection);
    for (tlvs = message->body; typed_value_next(TLV_16_16, &tlvs, &tlv);)
        if (tlv.type == MIRROR_MESSAGE)
            receive_mirrored_run(message, tlv.value, errored);
    return tlvs.failed ? "a TLV overruns it" : NULL;
}

static const char *initiation(struct received *message)
{
    receive_initiation(message->connection, message->body);
    return tlv_fault(message);
}

static const char *termination(struct received *message)
{
    message->termination->received = true;
    message->termination->tlvs.length = 0;
    buffer_put(&message->termination->tlvs, message->body.data, message->body.length);
    return tlv_fault(message);
}

static const struct message_class {
    const char *name;
    const char *(*handle)(struct received *);
    bool has_peer_header, is_roll_call;
} classes[BMP_TYPE_COUNT] = {
    [BMP_ROUTE_MONITORING] = {"Route Monitoring", route_monitoring, true, false},
    [BMP_STATISTICS] = {"Statistics Report", statistics, true, false},
    [BMP_PEER_DOWN] = {"Peer Down", peer_down, true, true},
    [BMP_PEER_UP] = {"Peer Up", peer_up, true, true},
    [BMP_INITIATION] = {"Initiation", initiation, false, true},
    [BMP_TERMINATION] = {"Termination", termination, false, false},
    [BMP_ROUTE_MIRRORING] = {"Route Mirroring", route_mirroring, true, false},
};

static const char *handle(const struct message_class *class, struct received *message)
{
    struct connection *connection = message->connection;

    if (class->has_peer_header && !bmp_peer_header_read(&message->body, &message->header))
        return "it is shorter than a per-peer header";
    connection->reporter.router_time_us = message->header.time_us;
    connection->has_timestamps |= message->header.time_us != 0;
    connection->past_roll_call |= !class->is_roll_call;
    return class->handle(message);
}

void receive_bmp(struct connection *connection, const struct bmp_message *bmp,
                 struct termination *termination)
{
    struct reporter *reporter = &connection->reporter;
    struct received message = {connection, termination, bmp->version, .body = bmp->body};
    bool known = bmp->type < BMP_TYPE_COUNT;

    reporter->message = bmp->whole;
    reporter->router_time_us = 0;
    reporter->tally.messages[known ? bmp->type : BMP_TYPE_COUNT]++;
    connection->message_mirrored = bmp->type == BMP_ROUTE_MIRRORING;

    const char *fault = known ? handle(&classes[bmp->type], &message) : NULL;
    if (fault)
        anomaly(message.peer ? peer_source(message.peer) : connection_source(connection),
                ANOMALY_MALFORMED_BMP, "This %s is malformed: %s.", classes[bmp->type].name, fault);
    if (!known) /* RFC 7854, 4.1 */
        anomaly(connection_source(connection), ANOMALY_UNKNOWN_MESSAGE,
                "A BMP message of unknown type %u is skipped.", bmp->type);
    reporter->message = (struct cursor){0};
}
