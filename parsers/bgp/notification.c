#include "parsers/bgp/notification.h"

#include "parsers/bgp/message.h"
#include "parsers/bgp/refresh.h"

enum { CEASE = 6, ROUTE_REFRESH_ERROR = 7 };
enum { ADMINISTRATIVE_SHUTDOWN = 2, ADMINISTRATIVE_RESET = 4, HARD_RESET = 9 };

/* By code and subcode; subcode 0 names the code itself. */
static const char *const names[][12] = {
    [1] = {"Message Header Error", "Connection Not Synchronized", "Bad Message Length",
           "Bad Message Type"},
    [2] = {"OPEN Message Error", "Unsupported Version Number", "Bad Peer AS", "Bad BGP Identifier",
           "Unsupported Optional Parameter", [6] = "Unacceptable Hold Time",
           "Unsupported Capability", [11] = "Role Mismatch"},
    [3] = {"UPDATE Message Error", "Malformed Attribute List", "Unrecognized Well-known Attribute",
           "Missing Well-known Attribute", "Attribute Flags Error", "Attribute Length Error",
           "Invalid ORIGIN Attribute", [8] = "Invalid NEXT_HOP Attribute",
           "Optional Attribute Error", "Invalid Network Field", "Malformed AS_PATH"},
    [4] = {"Hold Timer Expired"},
    [5] = {"Finite State Machine Error", "Unexpected Message in OpenSent",
           "Unexpected Message in OpenConfirm", "Unexpected Message in Established"},
    [CEASE] = {"Cease", "Maximum Number of Prefixes Reached", "Administrative Shutdown",
               "Peer De-configured", "Administrative Reset", "Connection Rejected",
               "Other Configuration Change", "Connection Collision Resolution", "Out of Resources",
               "Hard Reset", "BFD Down"},
    [ROUTE_REFRESH_ERROR] = {"ROUTE-REFRESH Message Error", "Invalid Message Length"},
    [8] = {"Send Hold Timer Expired"},
};

bool notification_is_hard_reset(const struct bgp_notification *notification)
{
    return notification->code == CEASE && notification->subcode == HARD_RESET;
}

const char *bgp_notification_read(struct cursor body, struct bgp_notification *notification)
{
    notification->code = cursor_u8(&body);
    notification->subcode = cursor_u8(&body);
    notification->data = cursor_rest(&body);
    return body.failed ? "it is cut short" : NULL;
}

static void describe_names(const struct bgp_notification *notification, struct fields *fields)
{
    if (notification->code >= sizeof names / sizeof names[0])
        return;
    fields->word(fields, "name", names[notification->code][0]);
    if (notification->subcode)
        fields->word(fields, "subcode_name",
                     NAME_IN(names[notification->code], notification->subcode));
}

/* RFC 9003, 2 */
static void describe_shutdown_message(struct cursor data, struct fields *fields)
{
    struct cursor text = cursor_sized8(&data);

    if (text.length)
        fields->text(fields, "message", text);
}

/* RFC 7313, 5: the data is the whole message. Some speakers leave its header out. */
static void describe_quoted_refresh(struct cursor data, struct fields *fields)
{
    struct cursor quoted = data;
    struct bgp_message message;
    struct bgp_refresh refresh;

    if (!bgp_message_read(&quoted, &message))
        data = message.body;
    if (data.length < REFRESH_FIXED_OCTETS)
        return;

    const char *fault = bgp_refresh_read(data, &refresh);
    fields->open(fields, "refresh");
    fields->number(fields, "afi", refresh.family.afi);
    fields->number(fields, "safi", refresh.family.safi);
    if (fault) {
        fields->number(fields, "subtype", refresh.subtype);
        fields->word(fields, "malformed", fault);
    } else {
        bgp_refresh_describe(&refresh, fields);
    }
    fields->close(fields);
}

static void describe_error(const struct bgp_notification *notification, struct fields *fields)
{
    uint8_t code = notification->code, subcode = notification->subcode;

    fields->number(fields, "code", code);
    fields->number(fields, "subcode", subcode);
    describe_names(notification, fields);
    if (notification->data.length)
        fields->bytes(fields, "hex", notification->data);
    if (code == CEASE && (subcode == ADMINISTRATIVE_SHUTDOWN || subcode == ADMINISTRATIVE_RESET))
        describe_shutdown_message(notification->data, fields);
    if (code == ROUTE_REFRESH_ERROR)
        describe_quoted_refresh(notification->data, fields);
}

void bgp_notification_describe(const struct bgp_notification *notification, struct fields *fields)
{
    struct bgp_notification cause;

    describe_error(notification, fields);
    /* RFC 8538, 3.1: a Hard Reset wraps the NOTIFICATION that gives its reason. */
    if (!notification_is_hard_reset(notification) ||
        bgp_notification_read(notification->data, &cause))
        return;
    fields->open(fields, "cause");
    describe_error(&cause, fields);
    fields->close(fields);
}
