#include "collector/report/peer_report.h"

#include <stdlib.h>

#include "parsers/bmp/statistics.h"
#include "sinks/event/members.h"
#include "sinks/event/values_json.h"
#include "support/memory.h"

static void write_open(const struct bgp_open *open, const char *key, struct buffer *out)
{
    if (!open)
        return;
    json_open(out, key);
    bgp_open_describe(open, JSON_FIELDS(out));
    json_close(out);
}

void session_report_write(const struct session_report *session, struct buffer *out)
{
    json_address(out, "local_address", session->local_address);
    if (session->sent) {
        json_number(out, "local_asn", session->sent->asn);
        json_ipv4(out, "local_bgp_id", session->sent->bgp_id);
    }
    json_text(out, "table_name", session->table_name);
    if (session->filtered)
        json_bool(out, "filtered", true);
    write_open(session->sent, "sent_open", out);
    write_open(session->received, "received_open", out);
    if (session->sent && session->received)
        json_bool(out, "enhanced_refresh", session->enhanced_refresh);
}

void report_peer_up(struct event_source source, const struct session_report *session,
                    const struct bmp_peer_header *header, const struct bmp_peer_up *up,
                    enum view view, bool repeated)
{
    struct buffer *out = event_begin(source, EVENT_PEER_UP);

    if (!source.peer->fields.bgp_id) /* else the common fields have it */
        json_ipv4(out, "peer_bgp_id", header->bgp_id);
    json_text(out, "view", view_names[view]);
    json_number(out, "local_port", up->local_port);
    json_number(out, "remote_port", up->remote_port);
    json_bool(out, "repeated", repeated);
    session_report_write(session, out);
    bmp_information_describe(up->information, PEER_LAST_TEXT_TYPE, JSON_FIELDS(out));
    event_end(source);
}

void report_peer_seen(struct event_source source)
{
    json_bool(event_begin(source, EVENT_PEER_SEEN), "implicit", true);
    event_end(source);
}

static void write_down(const struct bmp_peer_down *down, struct buffer *out)
{
    if (down) {
        bmp_peer_down_describe(down, JSON_FIELDS(out));
    } else {
        json_text(out, "reason", "a new session replaced it, with no Peer Down");
        json_bool(out, "implicit", true);
    }
}

void report_peer_down(struct event_source source, const struct bmp_peer_down *down, uint64_t paths)
{
    struct buffer *out = event_begin(source, EVENT_PEER_DOWN);

    write_down(down, out);
    json_number(out, "paths", paths);
    event_end(source);
}

static void put_if_any(struct buffer *out, const char *before, const char *text, const char *after)
{
    if (*text)
        buffer_format(out, "%s%s%s", before, text, after);
}

/* A Hard Reset only wraps the NOTIFICATION that says why (RFC 8538, 3.1). */
static void summarise_down(struct down_report *report, const json_t *down)
{
    const json_t *outer = json_object_get(down, "notification"),
                 *cause = json_object_get(outer, "cause");
    const json_t *notification = cause ? cause : outer;
    const char *message = field_text(notification, "message");
    struct buffer words = {0};

    buffer_put_text(&words, field_text(down, "reason"));
    put_if_any(&words, ": ", field_text(notification, "name"), "");
    put_if_any(&words, ", ", field_text(notification, "subcode_name"), "");
    put_if_any(&words, ", \"", message, "\"");
    report->summary = must_strdup(buffer_text(&words));
    json_text(&report->members, "shutdown_message", *message ? message : NULL);
    buffer_free(&words);
}

void down_report_note(struct down_report *report, const struct bmp_peer_down *down, int64_t time_us)
{
    struct buffer *members = &report->members;

    down_report_free(report);
    report->time_us = time_us;
    json_open(members, NULL);
    write_down(down, members);
    json_close(members);

    json_t *parsed = object_parse(cursor_of(members->data, members->length));
    members->length--; /* only what is between the braces stays */
    buffer_consume(members, 1);
    summarise_down(report, parsed);
    json_decref(parsed);
}

void down_report_write(const struct down_report *report, struct buffer *out)
{
    if (!report->summary)
        return;
    json_open(out, "last_down");
    json_time(out, "time", report->time_us);
    json_text(out, "summary", report->summary);
    json_raw(out, NULL, report->members.data, report->members.length);
    json_close(out);
}

void down_report_free(struct down_report *report)
{
    buffer_free(&report->members);
    free(report->summary);
    *report = (struct down_report){0};
}

void report_peer_lost(struct event_source source, uint64_t paths)
{
    json_number(event_begin(source, EVENT_PEER_LOST), "paths", paths);
    event_end(source);
}

const char *report_statistics(struct event_source source, const struct bmp_peer_header *header,
                              struct cursor body)
{
    struct buffer *out = event_begin(source, EVENT_STATS);

    json_text(out, "view", counted_rib_name(bmp_statistics_subject(body, header)));
    const char *fault = bmp_statistics_describe(body, header, JSON_FIELDS(out));
    event_end(source);
    return fault;
}

void report_notification(struct event_source source, enum direction sender,
                         const struct bgp_notification *notification)
{
    struct buffer *out = event_begin(source, EVENT_NOTIFICATION);

    json_text(out, "direction", direction_name(sender));
    json_open(out, "notification");
    bgp_notification_describe(notification, JSON_FIELDS(out));
    json_close(out);
    event_end(source);
}

void report_end_of_rib(struct event_source source, enum view view, const uint64_t *routes)
{
    struct buffer *out = event_begin(source, EVENT_END_OF_RIB);

    json_text(out, "view", view_names[view]);
    if (routes)
        json_number(out, "routes", *routes);
    event_end(source);
}

void report_table_forgotten(struct event_source source, enum view view, uint64_t paths,
                            const char *reason)
{
    struct buffer *out = event_begin(source, EVENT_TABLE_FORGOTTEN);

    json_text(out, "view", view_names[view]);
    json_number(out, "paths", paths);
    json_text(out, "reason", reason);
    event_end(source);
}
