#include "collector/session/mirrored.h"

#include "collector/refresh/tracker.h"
#include "collector/session/updates.h"

static enum view mirrored_view(enum direction direction)
{
    return direction == DIRECTION_IN ? VIEW_MIRRORED_IN : VIEW_MIRRORED_OUT;
}

static void receive_open(struct about about, struct peer *peer, enum direction sender,
                         struct cursor body, bool errored)
{
    struct bgp_open open;
    const char *fault = bgp_open_read(body, &open);

    if (fault) {
        anomaly(about, ANOMALY_MALFORMED_BGP, "An OPEN is malformed: %s.", fault);
        return;
    }
    /* Once routes flow, it can only be from a second connection, which will lose the collision. */
    if (errored || peer->subject.views.count)
        return;
    negotiation_learn(&peer->negotiation, sender, &open, false);
    peer->subject.open_mirrored[sender] = true;
}

static void receive_notification(struct about about, enum direction sender, struct cursor body)
{
    struct bgp_notification notification;
    const char *fault = bgp_notification_read(body, &notification);

    if (fault) {
        anomaly(about, ANOMALY_MALFORMED_BGP, "A NOTIFICATION is malformed: %s.", fault);
        return;
    }
    struct buffer *out = event_begin(about, EVENT_NOTIFICATION);
    json_text(out, "direction", sender == DIRECTION_IN ? "in" : "out");
    json_open(out, "notification");
    bgp_notification_describe(&notification, JSON_FIELDS(out));
    json_close(out);
    event_end(about.feed);
}

/* Returns whether BoRR and EoRR of this sort were negotiated. Tracking goes on either way. */
static bool check_negotiation(struct about about, struct peer *peer,
                              const struct bgp_refresh *refresh)
{
    uint8_t options_code = (uint8_t)peer->subject.policy.options_capability;
    uint8_t code = refresh->with_options ? options_code : CAPABILITY_ENHANCED_REFRESH;
    bool agreed = negotiated(&peer->negotiation, code);

    if (!agreed && refresh->subtype && negotiation_known(&peer->negotiation))
        anomaly(about, ANOMALY_NOT_NEGOTIATED,
                "ROUTE-REFRESH subtype %u is used without capability %u in both OPENs.",
                refresh->subtype, code);
    if (!refresh->with_options && peer->used_options) /* the draft, 4 */
        anomaly(about, ANOMALY_MIXED_SUBTYPES,
                "ROUTE-REFRESH subtype %u is used after options were negotiated and used.",
                refresh->subtype);
    peer->used_options |= refresh->with_options && agreed;
    return agreed;
}

static void track(struct about about, struct peer *peer, enum direction sender,
                  const struct bgp_refresh *refresh)
{
    /* A request travels against the routes that it asks for. */
    enum direction flow = refresh->role == REFRESH_REQUEST ? !sender : sender;
    struct refresh_message message = {
        .refresh = refresh,
        .markers_negotiated = check_negotiation(about, peer, refresh),
        .graceful = speaker_has(&peer->negotiation.speakers[flow], CAPABILITY_GRACEFUL_RESTART)};
    struct peer_view *view = peer_view(about.feed, peer, refresh->family, mirrored_view(flow));

    if (view)
        tracker_receive(view, message);
}

static void receive_refresh(struct about about, struct peer *peer, enum direction sender,
                            struct cursor body, bool errored)
{
    struct bgp_refresh refresh;
    const char *fault = bgp_refresh_read(body, &refresh);

    about.family = body.length >= REFRESH_FIXED_OCTETS ? &refresh.family : NULL;
    if (fault)
        anomaly(about, ANOMALY_MALFORMED_REFRESH, "A ROUTE-REFRESH is ignored: %s.", fault);
    else if (refresh.subtype > REFRESH_LAST_SUBTYPE) /* RFC 7313, 5 */
        anomaly(about, ANOMALY_UNKNOWN_SUBTYPE, "A ROUTE-REFRESH of unknown subtype %u is ignored.",
                refresh.subtype);
    else if (refresh.option_count > about.feed->options->limits.options_per_message)
        anomaly_limit(about, LIMIT_OPTIONS_PER_MESSAGE, "this ROUTE-REFRESH is ignored");
    else if (!errored)
        track(about, peer, sender, &refresh);
}

static uint8_t negotiated_as_width(const struct negotiation *negotiation)
{
    return negotiation_known(negotiation) && !negotiated(negotiation, CAPABILITY_AS4) ? 2 : 4;
}

void receive_mirrored(struct feed *feed, struct peer *peer, enum direction sender,
                      const struct bgp_message *message, bool errored)
{
    struct about about = about_peer(feed, peer);

    if (message->type == BGP_UPDATE || message->type == BGP_ROUTE_REFRESH)
        peer_imply_up(feed, peer);
    if (errored)
        anomaly(about, ANOMALY_ERRORED_PDU,
                "The router could not use this message; any routes in it count as withdrawn.");
    else /* routers that mirror only their errors show no refreshes */
        feed->mirrors[sender] = true;

    if (message->type == BGP_UPDATE) {
        feed->mirrors_updates |= !errored;
        receive_update(&(struct update_source){feed, peer, mirrored_view(sender),
                                               negotiated_as_width(&peer->negotiation),
                                               .errored = errored},
                       message->body);
    } else if (message->type == BGP_ROUTE_REFRESH) {
        receive_refresh(about, peer, sender, message->body, errored);
    } else if (message->type == BGP_OPEN) {
        receive_open(about, peer, sender, message->body, errored);
    } else if (message->type == BGP_NOTIFICATION) {
        receive_notification(about, sender, message->body);
    } else if (message->type != BGP_KEEPALIVE) {
        anomaly(about, ANOMALY_UNKNOWN_MESSAGE, "A BGP message of unknown type %u is skipped.",
                message->type);
    }
}

void receive_loss(struct peers *peers)
{
    peers->feed->losses++;
    anomaly(about_peer(peers->feed, NULL), ANOMALY_MESSAGES_LOST,
            "Messages were lost: open windows will purge nothing, and accuracy is partial until "
            "a table is refreshed whole.");
    LIST_EACH (struct peer, peer, &peers->all, link)
        LIST_EACH (struct peer_view, view, &peer->subject.views, link)
            tracker_note_loss(view);
}
