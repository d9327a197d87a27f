#include "parsers/bmp/peer.h"

#include "parsers/bgp/message.h"

/* An OPEN may be empty: a header with no body. */
static const char *read_open(struct cursor *body, struct bgp_open *open, bool *present)
{
    struct bgp_message message;

    if (bgp_message_read(body, &message) || message.type != BGP_OPEN) {
        cursor_fail(body);
        return "it lacks an OPEN message";
    }
    if (!message.body.length)
        return "it has an empty OPEN message";
    *present = !bgp_open_read(message.body, open);
    return *present ? NULL : "it has a malformed OPEN message";
}

const char *bmp_peer_up_read(struct cursor body, const struct bmp_peer_header *header,
                             struct bmp_peer_up *up)
{
    *up = (struct bmp_peer_up){.local_address = bmp_address_read(&body, header->ipv6)};
    up->local_port = cursor_u16(&body);
    up->remote_port = cursor_u16(&body);

    const char *fault = read_open(&body, &up->sent, &up->has_sent);
    if (header->type != PEER_LOC_RIB || body.length) {
        const char *second = read_open(&body, &up->received, &up->has_received);
        fault = fault ? fault : second;
    }
    up->information = cursor_rest(&body);
    return fault || bmp_tlvs_valid(up->information) ? fault : "a TLV overruns it";
}

const char *bmp_peer_down_read(struct cursor body, struct bmp_peer_down *down)
{
    struct bgp_message message;

    *down = (struct bmp_peer_down){.reason = cursor_u8(&body)};
    if (body.failed)
        return "it has no reason";
    if (down->reason == DOWN_LOCAL_NOTIFICATION || down->reason == DOWN_REMOTE_NOTIFICATION) {
        down->has_notification = !bgp_message_read(&body, &message) &&
                                 message.type == BGP_NOTIFICATION &&
                                 !bgp_notification_read(message.body, &down->notification);
        if (!down->has_notification)
            return "it lacks the NOTIFICATION that its reason promises";
    } else if (down->reason == DOWN_LOCAL_EVENT) {
        down->fsm_event = cursor_u16(&body);
        down->has_fsm_event = !body.failed;
    }
    down->information = cursor_rest(&body);
    return bmp_tlvs_valid(down->information) ? NULL : "it is cut short";
}

void bmp_peer_down_describe(const struct bmp_peer_down *down, struct fields *fields)
{
    static const char *const reasons[] = {NULL,
                                          "the router sent a NOTIFICATION",
                                          "the router closed the session",
                                          "the peer sent a NOTIFICATION",
                                          "the peer closed the session",
                                          "the peer is no longer monitored",
                                          "the router closed the instance"};
    const char *reason = NAME_IN(reasons, down->reason);

    fields->number(fields, "reason_code", down->reason);
    fields->word(fields, "reason", reason ? reason : "unknown reason");
    if (down->has_fsm_event)
        fields->number(fields, "fsm_event", down->fsm_event);
    if (down->has_notification) {
        fields->open(fields, "notification");
        bgp_notification_describe(&down->notification, fields);
        fields->close(fields);
    }
    bmp_information_describe(down->information, PEER_LAST_TEXT_TYPE, fields);
}
