#include "sinks/webhook/formats.h"

#include <stdlib.h>

#include "sinks/alerts/status.h"
#include "support/clock.h"
#include "support/json.h"
#include "support/memory.h"

static void put_unless_empty(struct buffer *out, const char *key, const char *text)
{
    json_text(out, key, text && *text ? text : NULL);
}

/* The event's window in the dashboard, else its overview; or NULL. The caller frees it. */
static char *link_to(const struct message_source *source, const json_t *event)
{
    const char *base = source->dashboard_url, *window = field_text(event, "window_id");

    if (!base || !*base)
        return NULL;
    int length = (int)strlen(base) - (base[strlen(base) - 1] == '/');
    return must_format("%.*s/%s%s", length, base, *window ? "#/windows/" : "", window);
}

static void put_link(struct buffer *out, const char *key, const struct message_source *source,
                     const json_t *event)
{
    char *link = link_to(source, event);

    json_text(out, key, link);
    free(link);
}

void format_json(const struct message_source *source, struct cursor json, const json_t *event,
                 struct buffer *out)
{
    buffer_put(out, json.data, json.length - 1); /* all but the closing brace */
    if (field_is(event, "type", "window_effect"))
        json_text(out, "summary", phrase_effect(event).text);
    json_text(out, "collector", source->collector);
    put_link(out, "url", source, event);
    json_close(out);
}

static const char *summary_of(const json_t *event)
{
    static const char *const keys[] = {"summary", "message", "reason", "outcome"};

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (*field_text(event, keys[i]))
            return field_text(event, keys[i]);
    return "";
}

/* Slack's mentions and links are written in angle brackets, and it has entities for just these
 * three. A line break could fake a line of ours. */
static void put_slack_escaped(struct buffer *out, const char *text)
{
    for (; *text; text++) {
        const char *entity = *text == '&'   ? "&amp;"
                             : *text == '<' ? "&lt;"
                             : *text == '>' ? "&gt;"
                                            : NULL;
        if (entity)
            buffer_put_text(out, entity);
        else
            buffer_put_u8(out, (uint8_t)*text < ' ' ? ' ' : (uint8_t)*text);
    }
}

static void put_slack_fact(struct buffer *text, const char *label, const char *value)
{
    if (!*value)
        return;
    buffer_format(text, "\n%s", label);
    put_slack_escaped(text, value);
}

static void put_slack_effect(struct buffer *text, const json_t *effect)
{
    put_slack_fact(text, "", phrase_effect(effect).text);
    put_slack_fact(text, "Kind: ", field_text(effect, "kind"));
    put_slack_fact(text, "View: ", field_text(effect, "view"));
    put_slack_fact(text, "Accuracy: ", field_text(effect, "accuracy"));
}

static void put_slack_headline(struct buffer *text, const json_t *alert)
{
    static const char *const words[] = {[STATUS_FIRING] = "FIRING",
                                        [STATUS_RESOLVED] = "RESOLVED",
                                        [STATUS_UNSEEN] = "NO LONGER VISIBLE",
                                        [STATUS_EXPIRED] = "EXPIRED",
                                        [STATUS_CLOSED] = "CLOSED"};

    buffer_format(text, "[%s] %s", words[alert_status_of(alert)], field_text(alert, "name"));
}

/* Empty unless the fault can no longer be seen. */
static const char *why_unseen(const json_t *alert)
{
    if (alert_status_of(alert) != STATUS_UNSEEN)
        return "";
    return field_is(alert, "resolution", "peer_down")
               ? "The peer is down, so ribtide cannot tell whether the fault is gone."
               : "The feed or the collector stopped, so ribtide cannot tell whether the fault is "
                 "gone.";
}

static void put_slack_ending(struct buffer *text, const json_t *alert)
{
    if (*why_unseen(alert))
        put_slack_fact(text, "", why_unseen(alert));
    else
        put_slack_fact(text, "Resolution: ", field_text(alert, "resolution"));
}

static void put_slack_facts(struct buffer *text, const json_t *event)
{
    if (field_is(event, "type", "alert"))
        put_slack_headline(text, event);
    else
        buffer_put_text(text, field_text(event, "type"));
    put_slack_ending(text, event);
    put_slack_fact(text, field_is(event, "state", "resolved") ? "When it fired: " : "",
                   summary_of(event));
    if (field_is(event, "type", "window_effect"))
        put_slack_effect(text, event);
    put_slack_fact(text, "Router: ", phrase_router(event).text);
    put_slack_fact(text, "Peer: ", phrase_peer(event).text);
    put_slack_fact(text, "Family: ", phrase_family(event).text);
    put_slack_fact(text, "Open for: ", phrase_open(event).text);
    put_slack_fact(text, "Stale routes: ", phrase_stale(event).text);
    put_slack_fact(text, "Removed routes: ", phrase_lost(event).text);
    if (field_is(event, "type", "alert"))
        put_slack_fact(text, "Unreachable prefixes: ", phrase_number(event, "unreachable").text);
    put_slack_fact(text, "Sink: ", field_text(event, "sink"));
}

/* A `plain_text` block shows a router's words with no formatting, emoji or automatic link. */
static void put_slack_section(struct buffer *out, bool plain, const char *text)
{
    json_open(out, NULL);
    json_text(out, "type", "section");
    json_open(out, "text");
    json_text(out, "type", plain ? "plain_text" : "mrkdwn");
    json_text(out, "text", text);
    json_bool(out, plain ? "emoji" : "verbatim", !plain);
    json_close(out);
    json_close(out);
}

static void put_slack_link(struct buffer *out, const char *link, bool to_window)
{
    struct buffer markup = {0};

    buffer_put_u8(&markup, '<');
    put_slack_escaped(&markup, link);
    buffer_format(&markup, "|Open the %s>", to_window ? "window" : "dashboard");
    put_slack_section(out, false, buffer_text(&markup));
    buffer_free(&markup);
}

/* Slack refuses a section of more than 3,000 characters, and escaping makes text longer. */
static void cut_for_slack(struct buffer *text)
{
    if (text->length <= 3000)
        return;
    text->length = 3000;
    while ((text->data[text->length] & 0xc0) == 0x80)
        text->length--;
}

/* Frees `text`. `linked` is the event whose window the message links to, or NULL. */
static void put_slack_message(const struct message_source *source, struct buffer *text,
                              const json_t *linked, struct buffer *out)
{
    char *link = link_to(source, linked);

    cut_for_slack(text);
    json_open(out, NULL);
    json_text(out, "text", buffer_text(text)); /* for notifications */
    json_bool(out, "mrkdwn", false);
    json_text(out, "parse", "none");
    json_bool(out, "unfurl_links", false);
    json_open_list(out, "blocks");
    put_slack_section(out, true, buffer_text(text));
    if (link)
        put_slack_link(out, link, *field_text(linked, "window_id"));
    json_close_list(out);
    json_close(out);
    buffer_free(text);
    free(link);
}

void format_slack(const struct message_source *source, const json_t *event, struct buffer *out)
{
    struct buffer text = {0};

    put_slack_facts(&text, event);
    put_slack_message(source, &text, event, out);
}

static void put_slack_member(struct buffer *text, const json_t *alert)
{
    struct phrase who = *field_text(alert, "peer") ? phrase_peer(alert) : phrase_router(alert);
    bool firing = alert_status_of(alert) == STATUS_FIRING;

    put_slack_fact(text, "- ", *who.text ? who.text : "the collector");
    buffer_put_text(text, firing ? ": " : ", ");
    put_slack_escaped(text, field_text(alert, firing ? "summary" : "resolution"));
}

/* The count stands in the headline, which no cut can reach. */
void format_slack_group(const struct message_source *source, const json_t *alerts,
                        struct buffer *out)
{
    enum { MOST_LISTED = 10, ENOUGH_BYTES = 2000 };
    const json_t *first = json_array_get(alerts, 0);
    size_t count = json_array_size(alerts), listed = 0;
    struct buffer text = {0};

    put_slack_headline(&text, first);
    buffer_format(&text, ": %zu alerts", count);
    put_slack_fact(&text, "", why_unseen(first));
    if (*field_text(first, "peer"))
        put_slack_fact(&text, "Router: ", phrase_router(first).text);
    while (listed < count && listed < MOST_LISTED && text.length < ENOUGH_BYTES)
        put_slack_member(&text, json_array_get(alerts, listed++));
    if (listed < count)
        buffer_format(&text, "\nand %zu more", count - listed);
    put_slack_message(source, &text, NULL, out);
}

/* `alert_id` keeps two windows of one peer from resolving each other. */
static void put_labels(const struct message_source *source, const json_t *alert, struct buffer *out)
{
    static const char *const copied[] = {"alert_id", "severity", "router",    "router_name",
                                         "peer",     "peer_rd",  "window_id", "sink"};

    json_open(out, "labels");
    json_text(out, "alertname", field_text(alert, "name"));
    put_unless_empty(out, "collector", source->collector);
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        put_unless_empty(out, copied[i], field_text(alert, copied[i]));
    put_unless_empty(out, "peer_asn", phrase_number(alert, "peer_asn").text);
    put_unless_empty(out, "family", phrase_family(alert).text);
    json_close(out);
}

static void put_annotations(const json_t *alert, struct buffer *out)
{
    json_open(out, "annotations");
    put_unless_empty(out, "summary", field_text(alert, "summary"));
    put_unless_empty(out, "reason", field_text(alert, "reason"));
    put_unless_empty(out, "open_for", phrase_open(alert).text);
    put_unless_empty(out, "stale_routes", phrase_stale(alert).text);
    put_unless_empty(out, "removed_routes", phrase_lost(alert).text);
    put_unless_empty(out, "unreachable_prefixes", phrase_number(alert, "unreachable").text);
    put_unless_empty(out, "peer_description", field_text(alert, "peer_description"));
    put_unless_empty(out, "peer_vrf", field_text(alert, "peer_vrf"));
    put_unless_empty(out, "unseen", why_unseen(alert));
    put_unless_empty(out, "resolution", field_text(alert, "resolution"));
    json_close(out);
}

static int64_t time_no_later_than(const json_t *alert, const char *key, int64_t latest_us)
{
    int64_t time_us = 0;

    return time_parse(field_text(alert, key), &time_us) && time_us > 0 && time_us < latest_us
               ? time_us
               : latest_us;
}

/* Alertmanager takes an alert as firing while `endsAt` is ahead, and refuses one that ends before
 * it starts. A replay's clock may be anywhere. */
void format_alertmanager(const struct message_source *source,
                         const struct alertmanager_entry *entry, struct buffer *out)
{
    bool firing = entry->is_held || field_is(entry->latest, "state", "firing");
    int64_t until_us = time_no_later_than(entry->latest, "resolved_at", entry->now_us);

    json_open(out, NULL);
    put_labels(source, entry->first, out);
    put_annotations(entry->latest, out);
    json_time(out, "startsAt", time_no_later_than(entry->first, "fired_at", until_us));
    json_time(out, "endsAt", firing ? entry->now_us + entry->lease_us : until_us);
    put_link(out, "generatorURL", source, entry->first);
    json_close(out);
}
