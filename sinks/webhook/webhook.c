/* One request per event, in order. An event that fails is kept and sent again by connect(), so the
 * sink counts as down for as long as the endpoint is, and nothing before it is sent twice. */
#include "sinks/webhook/webhook.h"

#include <jansson.h>
#include <stdlib.h>

#include "sinks/event/encoder.h"
#include "sinks/webhook/client.h"
#include "sinks/webhook/formats.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

enum {
    REPEATS_PER_LEASE = 4, /* as Prometheus */
    REPEATS_PER_REQUEST = 64,
    MAX_REPEATED_ALERTS = 10000,
};

struct webhook {
    const struct webhook_options *options;
    const struct sink_context *context;
    struct client *client;
    struct encoder encoder;
    struct buffer event; /* the one being sent; empty once it is done with */
    struct buffer body;
    uint64_t delivered;
    uint64_t unfinished, events_done; /* the position of the batch in hand, and how far it got */
    json_t *firing;                   /* by alert_id: the alerts to repeat to Alertmanager */
    int64_t next_repeat_us;
};

static struct message_source source_of(const struct webhook *webhook)
{
    return (struct message_source){webhook->context->collector, webhook->options->dashboard_url};
}

static void put_alertmanager_entry(struct webhook *webhook, const json_t *alert)
{
    const json_t *first = json_object_get(webhook->firing, field_text(alert, "alert_id"));
    struct message_source source = source_of(webhook);
    struct alertmanager_entry entry = {
        .first = first ? first : alert,
        .latest = alert,
        .now_us = clock_now().wall_us,
        .lease_us = webhook->options->repeat_every_us * REPEATS_PER_LEASE,
    };

    format_alertmanager(&source, &entry, &webhook->body);
}

static void format_body(struct webhook *webhook, struct cursor json, const json_t *event)
{
    struct message_source source = source_of(webhook);

    webhook->body.length = 0;
    if (webhook->options->format == WEBHOOK_JSON) {
        format_json(&source, json, event, &webhook->body);
    } else if (webhook->options->format == WEBHOOK_SLACK) {
        format_slack(&source, event, &webhook->body);
    } else {
        buffer_put_u8(&webhook->body, '[');
        put_alertmanager_entry(webhook, event);
        buffer_put_u8(&webhook->body, ']');
    }
}

static void track_alert(struct webhook *webhook, json_t *alert, bool accepted)
{
    const char *id = field_text(alert, "alert_id");

    if (!field_is(alert, "state", "firing")) {
        json_object_del(webhook->firing, id);
    } else if (json_object_size(webhook->firing) >= MAX_REPEATED_ALERTS) {
        log_warning("webhook: %d alerts are firing, so %s will not be repeated",
                    MAX_REPEATED_ALERTS, id);
    } else if (accepted && !json_object_get(webhook->firing, id)) {
        json_object_del(alert, "routes"); /* large, and not sent */
        json_object_set(webhook->firing, id, alert);
    }
}

static bool send_event(struct webhook *webhook, struct error *error)
{
    struct cursor json = cursor_of(webhook->event.data, webhook->event.length);
    json_t *event = object_parse(json);
    struct error why;

    format_body(webhook, json, event);
    enum post_result result = client_post(webhook->client, &webhook->body, &why);
    if (result != POST_FAILED && webhook->options->format == WEBHOOK_ALERTMANAGER)
        track_alert(webhook, event, result == POST_ACCEPTED);
    json_decref(event);
    if (result == POST_FAILED)
        return error_set(error, "%s", why.message);
    if (result != POST_ACCEPTED)
        webhook->context->set_aside(webhook->context, json, why.message);
    if (result != POST_REFUSED)
        webhook->context->note_gone(webhook->context, result == POST_GONE ? why.message : NULL);
    webhook->event.length = 0;
    webhook->events_done++;
    webhook->context->note_progress(webhook->context, webhook->delivered);
    return true;
}

/* Sends the next few firing alerts, and moves `*next` past them. */
static bool repeat_some(struct webhook *webhook, void **next, struct error *error)
{
    webhook->body.length = 0;
    buffer_put_u8(&webhook->body, '[');
    for (int count = 0; *next && count < REPEATS_PER_REQUEST; count++) {
        put_alertmanager_entry(webhook, json_object_iter_value(*next));
        *next = json_object_iter_next(webhook->firing, *next);
    }
    buffer_put_u8(&webhook->body, ']');

    enum post_result result = client_post(webhook->client, &webhook->body, error);
    if (result == POST_REFUSED || result == POST_GONE)
        log_warning("webhook: firing alerts were not renewed: %s", error->message);
    return result != POST_FAILED;
}

static bool repeat_if_due(struct webhook *webhook, struct error *error)
{
    int64_t now_us = monotonic_us();

    if (webhook->context->replaying || now_us < webhook->next_repeat_us)
        return true;
    for (void *next = json_object_iter(webhook->firing); next;)
        if (!repeat_some(webhook, &next, error))
            return false;
    webhook->next_repeat_us = now_us + webhook->options->repeat_every_us;
    return true;
}

/* `*seen` counts the batch's events, to pass over those that an earlier attempt sent. */
static bool send_record(struct webhook *webhook, const struct record *record, uint64_t *seen,
                        struct error *error)
{
    encoder_begin(&webhook->encoder, record);
    while (encoder_next(&webhook->encoder, &webhook->event)) {
        if (++*seen <= webhook->events_done)
            webhook->event.length = 0;
        else if (!send_event(webhook, error) || !repeat_if_due(webhook, error))
            return false;
    }
    return true;
}

static bool send_batch(struct webhook *webhook, const struct stored_batch *batch,
                       struct error *error)
{
    struct batch_reader reader;
    struct record record;
    uint64_t seen = 0;

    if (webhook->unfinished != batch->position)
        webhook->events_done = 0;
    webhook->unfinished = batch->position;
    batch_reader_init(&reader, batch->data, batch->length);
    while (batch_next_taken(&reader, &webhook->options->filter, &record))
        if (!send_record(webhook, &record, &seen, error))
            return false;
    webhook->delivered = batch->position;
    webhook->context->note_progress(webhook->context, webhook->delivered);
    return true;
}

static bool webhook_write(void *sink, const struct stored_batch *batches, size_t count,
                          struct error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!send_batch(sink, &batches[i], error))
            return false;
    return true;
}

static bool webhook_connect(void *sink, uint64_t *position, bool *fatal, struct error *error)
{
    struct webhook *webhook = sink;

    *fatal = false;
    if (*position < webhook->delivered)
        *position = webhook->delivered;
    webhook->next_repeat_us = 0; /* an Alertmanager that restarted has forgotten its alerts */
    return webhook->event.length ? send_event(webhook, error) : repeat_if_due(webhook, error);
}

static bool webhook_poll(void *sink, uint64_t *delivered, struct error *error)
{
    struct webhook *webhook = sink;

    if (*delivered < webhook->delivered)
        *delivered = webhook->delivered;
    return repeat_if_due(webhook, error);
}

static bool check_options(const struct webhook_options *options, struct error *error)
{
    const char *link = options->dashboard_url;

    if (options->format == WEBHOOK_ALERTMANAGER && options->filter.types != 1U << EVENT_ALERT)
        return error_set(error, "Alertmanager takes only alerts: set the webhook's types to alert");
    if (link && ((strncmp(link, "http://", 7) != 0 && strncmp(link, "https://", 8) != 0) ||
                 strpbrk(link, " \t\r\n#|")))
        return error_set(error, "--dashboard-url must be an http:// or https:// URL with no "
                                "fragment, such as https://ribtide.example.net");
    return true;
}

static void *webhook_create(const void *options, const struct sink_context *context,
                            struct error *error)
{
    struct client *client =
        check_options(options, error) ? client_create(options, context->abandon, error) : NULL;

    if (!client)
        return NULL;
    struct webhook *webhook = must_calloc(1, sizeof *webhook);
    *webhook = (struct webhook){options, context, client, .firing = json_object()};
    return webhook;
}

static void webhook_destroy(void *sink)
{
    struct webhook *webhook = sink;

    client_destroy(webhook->client);
    encoder_free(&webhook->encoder);
    buffer_free(&webhook->event);
    buffer_free(&webhook->body);
    json_decref(webhook->firing);
    free(webhook);
}

static const char *const format_names[] = {"json", "slack", "alertmanager", NULL};

#define AT(member) offsetof(struct webhook_options, member)

static const struct setting webhook_settings[] = {
    {"url", "webhook", SETTING_SECRET, AT(url), .help = "POST alerts to this URL."},
    {"format", "webhook-format", SETTING_CHOICE, AT(format), .preset = "json",
     .help = "The form of the webhook's requests.", .choices = format_names},
    {"header", "webhook-header", SETTING_PAIRS, AT(headers),
     .help = "A further HTTP header of the webhook's requests."},
    {"dashboard_url", "dashboard-url", SETTING_TEXT, AT(dashboard_url),
     .help = "Where operators reach the dashboard, for the links in alerts."},
    {"ca_file", NULL, SETTING_TEXT, AT(ca_file),
     .help = "A PEM file of certificate authorities to trust for the webhook."},
    {"timeout", NULL, SETTING_DURATION, AT(timeout_us), .preset = "10",
     .help = "How long one request may take.", .minimum = 100 * MILLISECOND,
     .maximum = 600 * SECOND},
    {"repeat_every", NULL, SETTING_DURATION, AT(repeat_every_us), .preset = "60",
     .help = "How often firing alerts are sent to Alertmanager again.",
     .minimum = 100 * MILLISECOND, .maximum = 3600 * SECOND},
    SINK_FILTER_SETTINGS(struct webhook_options, "alert"),
    {0},
};

const struct sink_driver webhook_driver = {
    .name = "webhook",
    .settings = webhook_settings,
    .create = webhook_create,
    .connect = webhook_connect,
    .write = webhook_write,
    .poll = webhook_poll,
    .destroy = webhook_destroy,
};
