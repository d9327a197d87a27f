#include "collector/receiver/mirrored.h"

#include "collector/model/closing.h"
#include "collector/model/peer_state.h"
#include "collector/receiver/updates.h"
#include "collector/refresh/tracker.h"
#include "collector/report/anomaly.h"

static enum view mirrored_view(enum direction direction)
{
    return direction == DIRECTION_IN ? VIEW_MIRRORED_IN : VIEW_MIRRORED_OUT;
}

static void receive_open(struct peer *peer, enum direction sender, struct cursor body, bool errored)
{
    struct bgp_open open;
    const char *fault = bgp_open_read(body, &open);

    if (fault)
        anomaly(peer_source(peer), ANOMALY_MALFORMED_BGP, "An OPEN is malformed: %s.", fault);
    else if (!errored)
        peer_hear_open(peer, sender, &open);
}

static void receive_notification(struct peer *peer, enum direction sender, struct cursor body)
{
    struct bgp_notification notification;
    const char *fault = bgp_notification_read(body, &notification);

    peer_hear_notification(peer);
    if (fault)
        anomaly(peer_source(peer), ANOMALY_MALFORMED_BGP, "A NOTIFICATION is malformed: %s.",
                fault);
    else
        report_notification(peer_source(peer), sender, &notification);
}

/* Returns whether BoRR and EoRR of this sort were negotiated. Tracking goes on either way. */
static bool check_negotiation(struct event_source source, struct peer *peer,
                              const struct bgp_refresh *refresh)
{
    uint8_t options_code = (uint8_t)peer->policy.options_capability;
    uint8_t code = refresh->with_options ? options_code : CAPABILITY_ENHANCED_REFRESH;
    bool agreed = negotiated(&peer->negotiation, code);

    if (!agreed && refresh->subtype && negotiation_known(&peer->negotiation))
        anomaly(source, ANOMALY_NOT_NEGOTIATED,
                "ROUTE-REFRESH subtype %u is used without capability %u in both OPENs.",
                refresh->subtype, code);
    if (!refresh->with_options && peer->session.used_options) /* the draft, 4 */
        anomaly(source, ANOMALY_MIXED_SUBTYPES,
                "ROUTE-REFRESH subtype %u is used after options were negotiated and used.",
                refresh->subtype);
    peer->session.used_options |= refresh->with_options && agreed;
    return agreed;
}

static void track(struct event_source source, struct peer *peer, enum direction sender,
                  const struct bgp_refresh *refresh)
{
    /* A request travels against the routes that it asks for. */
    enum direction flow = refresh->role == REFRESH_REQUEST ? !sender : sender;
    bool markers_negotiated = check_negotiation(source, peer, refresh);
    struct table *table = watched_table(peer, refresh->family, mirrored_view(flow));

    if (table && table->state == TABLE_LIVE)
        tracker_receive(table, refresh, markers_negotiated);
}

/* With `obey` false, it is only checked. */
static void receive_refresh(struct peer *peer, enum direction sender, struct cursor body, bool obey)
{
    struct bgp_refresh refresh;
    const char *fault = bgp_refresh_read(body, &refresh);
    struct event_source source = peer_source(peer);

    source.family = body.length >= REFRESH_FIXED_OCTETS ? &refresh.family : NULL;
    if (fault)
        anomaly(source, ANOMALY_MALFORMED_REFRESH, "A ROUTE-REFRESH is ignored: %s.", fault);
    else if (refresh.subtype > REFRESH_LAST_SUBTYPE) /* RFC 7313, 5 */
        anomaly(source, ANOMALY_UNKNOWN_SUBTYPE,
                "A ROUTE-REFRESH of unknown subtype %u is ignored.", refresh.subtype);
    else if (refresh.option_count > connection_limits(peer->connection)->options_per_message)
        anomaly_limit(source, LIMIT_OPTIONS_PER_MESSAGE, "this ROUTE-REFRESH is ignored");
    else if (obey)
        track(source, peer, sender, &refresh);
}

/* A family that is taken out of the session takes its routes along, with no withdrawals. */
static void apply_revision(struct peer *peer, enum direction sender,
                           const struct capability_revision *revision)
{
    bool drops_family = revision->removes && revision->capability.code == CAPABILITY_MULTIPROTOCOL;

    negotiation_revise(&peer->negotiation, sender, revision);
    LIST_EACH (struct table, table, &peer->tables, link) {
        if (table->state != TABLE_LIVE || !view_is_mirrored(table->view))
            continue;
        if (drops_family &&
            family_equal(table->family, multiprotocol_family(revision->capability.value))) {
            tables_close(peer, table, OUTCOME_PEER_DOWN);
        } else if (revision->capability.code == CAPABILITY_ADD_PATH) {
            table_expect_negotiated(table);
            table->reading.confirmed = false; /* the other side's revision may not be mirrored */
        }
    }
}

static bool allows_revisions(const struct negotiation *negotiation)
{
    return !negotiation_known(negotiation) || negotiated(negotiation, CAPABILITY_DYNAMIC) ||
           negotiated(negotiation, CAPABILITY_DYNAMIC_DEPRECATED);
}

static void receive_capability(struct peer *peer, enum direction sender, struct cursor body,
                               bool errored)
{
    struct revision_walk walk;
    struct capability_revision revision;
    const char *fault = bgp_capability_message_read(body, &walk);

    if (fault)
        anomaly(peer_source(peer), ANOMALY_MALFORMED_BGP, "A CAPABILITY message is malformed: %s.",
                fault);
    while (!errored && peer_is_up(peer) && capability_revision_next(&walk, &revision))
        apply_revision(peer, sender, &revision);
}

static uint8_t negotiated_as_width(const struct negotiation *negotiation)
{
    return negotiation_known(negotiation) && !negotiated(negotiation, CAPABILITY_AS4) ? 2 : 4;
}

void receive_mirrored(struct peer *peer, enum direction sender, const struct bgp_message *message,
                      bool errored)
{
    struct connection *connection = peer->connection;
    bool current = (message->type == BGP_UPDATE || message->type == BGP_ROUTE_REFRESH) &&
                   peer_hear_mirrored(peer, sender);

    if (errored)
        anomaly(peer_source(peer), ANOMALY_ERRORED_PDU,
                "The router could not use this message; any routes in it count as withdrawn.");
    else /* routers that mirror only their errors show no refreshes */
        connection->mirrors[sender] = true;

    if (message->type == BGP_UPDATE) {
        connection->mirrors_updates |= !errored;
        receive_update(&(struct update_source){peer, mirrored_view(sender),
                                               negotiated_as_width(&peer->negotiation),
                                               .errored = errored, .outdated = !current},
                       message->body);
    } else if (message->type == BGP_ROUTE_REFRESH) {
        receive_refresh(peer, sender, message->body, current && !errored);
    } else if (message->type == BGP_OPEN) {
        receive_open(peer, sender, message->body, errored);
    } else if (message->type == BGP_NOTIFICATION) {
        receive_notification(peer, sender, message->body);
    } else if (message->type == BGP_CAPABILITY && allows_revisions(&peer->negotiation)) {
        receive_capability(peer, sender, message->body, errored);
    } else if (message->type != BGP_KEEPALIVE) {
        anomaly(peer_source(peer), ANOMALY_UNKNOWN_MESSAGE,
                "A BGP message of unknown type %u is skipped.", message->type);
    }
}

void receive_loss(struct connection *connection)
{
    connection->losses++;
    anomaly(connection_source(connection), ANOMALY_MESSAGES_LOST,
            "Messages were lost: open windows will purge nothing, and accuracy is partial until "
            "a table is refreshed whole.");
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        LIST_EACH (struct table, table, &peer->tables, link)
            table_tell(table, NEWS_LOSS);
}
