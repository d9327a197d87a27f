/* Reads ahead in the outbox, so that a critical alert can pass a flood and like alerts can share a
 * request. write() only asks the ledger about each event and queues it, and poll() posts. The
 * cursor stays before the oldest event that is not done, so a stop or a crash loses none.
 *
 * A request that fails is kept and sent again by connect(), so the sink counts as down for as long
 * as the endpoint is, and nothing before it is sent twice. */
#include "sinks/webhook/webhook.h"

#include <stdlib.h>
#include <sys/param.h>

#include "sinks/event/encoder.h"
#include "sinks/webhook/client.h"
#include "sinks/webhook/ledger.h"
#include "sinks/webhook/queue.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define POSTING_TURN (50 * MILLISECOND)
#define READING_TURN (200 * MILLISECOND)
#define UPKEEP_INTERVAL SECOND

enum { ALERTS_PER_REQUEST = 500, MAX_QUEUED_BYTES = 32 << 20 };

struct webhook {
    const struct webhook_options *options;
    const struct sink_context *context;
    struct event_filter filter;
    struct client *client;
    struct ledger *ledger;
    struct queue queue;
    struct list taken; /* the events of the request in hand */
    struct encoder encoder;
    struct buffer event, body;

    uint64_t given;   /* the last position since connect() */
    uint64_t read;    /* the last one that is queued whole, */
    uint64_t partial; /* and how many events of the next */
    uint64_t delivered;
    bool is_reading; /* write() was called since the last poll() */
    int64_t posted_us, next_repeat_us, next_upkeep_us;
};

static struct message_source source_of(const struct webhook *webhook)
{
    return (struct message_source){webhook->context->collector, webhook->options->dashboard_url};
}

static struct cursor json_of(const struct queued *queued)
{
    return cursor_of(queued->json.data, queued->json.length);
}

static void format_for_alertmanager(struct webhook *webhook, const struct message_source *source)
{
    buffer_put_u8(&webhook->body, '[');
    LIST_EACH (struct queued, queued, &webhook->taken, in_lane) {
        struct alertmanager_entry entry =
            ledger_entry_for(webhook->ledger, queued->first, queued->event);
        format_alertmanager(source, &entry, &webhook->body);
    }
    buffer_put_u8(&webhook->body, ']');
}

static void format_group(struct webhook *webhook, const struct message_source *source)
{
    json_t *alerts = json_array();

    LIST_EACH (struct queued, queued, &webhook->taken, in_lane)
        json_array_append(alerts, queued->event);
    format_slack_group(source, alerts, &webhook->body);
    json_decref(alerts);
}

static void format_body(struct webhook *webhook)
{
    const struct queued *head = LINK_OWNER(webhook->taken.first, struct queued, in_lane);
    struct message_source source = source_of(webhook);

    webhook->body.length = 0;
    if (webhook->options->format == WEBHOOK_JSON)
        format_json(&source, json_of(head), head->event, &webhook->body);
    else if (webhook->options->format == WEBHOOK_ALERTMANAGER)
        format_for_alertmanager(webhook, &source);
    else if (webhook->taken.count == 1)
        format_slack(&source, head->event, &webhook->body);
    else
        format_group(webhook, &source);
}

/* The cursor moves only once the ledger is stored. In a flood that is once a second. */
static void move_cursor(struct webhook *webhook)
{
    uint64_t oldest = queue_oldest_position(&webhook->queue);
    uint64_t done = MIN(oldest ? oldest - 1 : webhook->read, MIN(webhook->read, webhook->given));

    if (oldest && webhook->options->format == WEBHOOK_ALERTMANAGER &&
        monotonic_us() < webhook->next_upkeep_us)
        return;
    ledger_save(webhook->ledger);
    webhook->delivered = MAX(webhook->delivered, done);
}

static bool post_taken(struct webhook *webhook, struct error *error)
{
    const struct sink_context *context = webhook->context;

    format_body(webhook);
    enum post_result result = client_post(webhook->client, &webhook->body, error);
    webhook->posted_us = monotonic_us();
    if (result == POST_FAILED)
        return false;
    LIST_EACH (struct queued, queued, &webhook->taken, in_lane) {
        ledger_note_posted(webhook->ledger, queued->event, result == POST_ACCEPTED);
        if (result != POST_ACCEPTED)
            context->set_aside(context, json_of(queued), error->message);
    }
    if (result != POST_REFUSED)
        context->note_gone(context, result == POST_GONE ? error->message : NULL);
    queue_done(&webhook->queue, &webhook->taken);
    move_cursor(webhook);
    context->note_progress(context, webhook->delivered);
    return true;
}

/* One request at most, so that a long round of them holds up no new alert. */
static bool post_renewals(struct webhook *webhook, struct error *error)
{
    struct message_source source = source_of(webhook);

    if (webhook->options->format != WEBHOOK_ALERTMANAGER || webhook->context->replaying)
        return true;
    if (monotonic_us() >= webhook->next_repeat_us) {
        ledger_renew_all(webhook->ledger);
        webhook->next_repeat_us = monotonic_us() + webhook->options->repeat_every_us;
    }
    webhook->body.length = 0;
    buffer_put_u8(&webhook->body, '[');
    if (!ledger_put_renewals(webhook->ledger, &source, ALERTS_PER_REQUEST, &webhook->body))
        return true;
    buffer_put_u8(&webhook->body, ']');

    enum post_result result = client_post(webhook->client, &webhook->body, error);
    if (result == POST_FAILED)
        return false;
    if (result != POST_ACCEPTED)
        log_warning("webhook: firing alerts were not renewed: %s", error->message);
    ledger_note_renewed(webhook->ledger);
    return true;
}

static bool make_room(struct webhook *webhook, struct error *error)
{
    while (webhook->queue.bytes > MAX_QUEUED_BYTES &&
           queue_take(&webhook->queue, true, &webhook->taken))
        if (!post_taken(webhook, error))
            return false;
    return true;
}

static void queue_event(struct webhook *webhook, uint64_t position)
{
    struct cursor json = cursor_of(webhook->event.data, webhook->event.length);
    json_t *event = object_parse(json), *first;

    if (ledger_note(webhook->ledger, event, &first)) {
        queue_add(&webhook->queue, position, json, event, first);
        return;
    }
    json_decref(event);
    json_decref(first);
}

/* `*seen` counts the batch's events, to pass over those that an earlier attempt queued. */
static bool queue_record(struct webhook *webhook, const struct record *record, uint64_t position,
                         uint64_t *seen, struct error *error)
{
    encoder_begin(&webhook->encoder, record);
    for (webhook->event.length = 0; encoder_next(&webhook->encoder, &webhook->event);
         webhook->event.length = 0) {
        if (++*seen <= webhook->partial)
            continue;
        queue_event(webhook, position);
        webhook->partial++;
        if (!make_room(webhook, error))
            return false;
    }
    return true;
}

static bool queue_batch(struct webhook *webhook, const struct stored_batch *batch,
                        struct error *error)
{
    struct batch_reader reader;
    struct record record;
    uint64_t seen = 0;

    batch_reader_init(&reader, batch->data, batch->length);
    while (batch_next_taken(&reader, &webhook->filter, &record))
        if (!queue_record(webhook, &record, batch->position, &seen, error))
            return false;
    webhook->read = batch->position;
    webhook->partial = 0;
    return true;
}

static bool webhook_write(void *sink, const struct stored_batch *batches, size_t count,
                          struct error *error)
{
    struct webhook *webhook = sink;

    webhook->is_reading = true;
    for (size_t i = 0; i < count; i++) {
        webhook->given = batches[i].position;
        if (batches[i].position > webhook->read && !queue_batch(webhook, &batches[i], error))
            return false;
    }
    return true;
}

static bool webhook_connect(void *sink, uint64_t *position, bool *fatal, struct error *error)
{
    struct webhook *webhook = sink;

    *fatal = false;
    *position = webhook->given = MAX(*position, webhook->delivered);
    webhook->next_repeat_us = 0; /* an Alertmanager that restarted has forgotten its alerts */
    ledger_load(webhook->ledger);
    return webhook->taken.count ? post_taken(webhook, error) : post_renewals(webhook, error);
}

static bool post_for_a_turn(struct webhook *webhook, struct error *error)
{
    int64_t until_us = monotonic_us() + POSTING_TURN;

    while (monotonic_us() < until_us && queue_take(&webhook->queue, false, &webhook->taken))
        if (!post_taken(webhook, error))
            return false;
    return post_renewals(webhook, error);
}

/* While the outbox has more to read, that gets most of the time: it may hold something urgent. */
static bool webhook_poll(void *sink, uint64_t *delivered, struct error *error)
{
    struct webhook *webhook = sink;
    bool reads_on = webhook->is_reading && monotonic_us() - webhook->posted_us < READING_TURN;

    webhook->is_reading = false;
    if (!reads_on && !post_for_a_turn(webhook, error))
        return false;
    move_cursor(webhook);
    if (monotonic_us() >= webhook->next_upkeep_us) {
        ledger_review(webhook->ledger);
        webhook->next_upkeep_us = monotonic_us() + UPKEEP_INTERVAL;
    }
    *delivered = MAX(*delivered, webhook->delivered);
    return true;
}

static bool webhook_close_stale(void *sink, const struct open_items *open, struct error *error)
{
    const struct webhook *webhook = sink;

    (void)error;
    ledger_close_all_but(webhook->ledger, open->alerts);
    return true;
}

/* The ledger must know when a router or a peer is back. */
static void webhook_adjust_filter(const void *options, struct event_filter *filter)
{
    if (((const struct webhook_options *)options)->format == WEBHOOK_ALERTMANAGER)
        filter->types |= 1U << EVENT_ROUTER_UP | 1U << EVENT_ROUTER_DOWN | 1U << EVENT_PEER_UP |
                         1U << EVENT_PEER_SEEN;
}

static struct grouping grouping_for(const struct webhook_options *options, bool replaying)
{
    struct grouping grouping = {.most = 1, .in_order = replaying};

    if (options->format == WEBHOOK_ALERTMANAGER)
        grouping.most = ALERTS_PER_REQUEST;
    if (options->format == WEBHOOK_SLACK) {
        grouping.most = SIZE_MAX;
        grouping.wait_us = replaying ? 0 : options->group_wait_us;
    }
    return grouping;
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
    *webhook = (struct webhook){.options = options,
                                .context = context,
                                .client = client,
                                .ledger = ledger_new(options, context),
                                .queue.grouping = grouping_for(options, context->replaying)};
    webhook->filter = webhook->options->filter;
    webhook_adjust_filter(options, &webhook->filter);
    return webhook;
}

static void webhook_destroy(void *sink)
{
    struct webhook *webhook = sink;

    client_destroy(webhook->client);
    encoder_free(&webhook->encoder);
    buffer_free(&webhook->event);
    buffer_free(&webhook->body);
    queue_free(&webhook->queue);
    ledger_save(webhook->ledger);
    ledger_free(webhook->ledger);
    free(webhook);
}

const char *const webhook_format_names[] = {"json", "slack", "alertmanager", NULL};

#define AT(member) offsetof(struct webhook_options, member)

static const struct setting webhook_settings[] = {
    {"url", "webhook", SETTING_SECRET, AT(url), .help = "POST alerts to this URL."},
    {"format", "webhook-format", SETTING_CHOICE, AT(format), .preset = "json",
     .help = "The form of the webhook's requests.", .choices = webhook_format_names},
    {"header", "webhook-header", SETTING_PAIRS, AT(headers),
     .help = "An extra HTTP header to send with each of the webhook's requests."},
    {"dashboard_url", "dashboard-url", SETTING_TEXT, AT(dashboard_url),
     .help = "The dashboard's URL as operators reach it, for the links in alerts."},
    {"ca_file", NULL, SETTING_TEXT, AT(ca_file),
     .help = "A PEM file of certificate authorities to trust for the webhook."},
    {"timeout", NULL, SETTING_DURATION, AT(timeout_us), .preset = "10",
     .help = "How long one request may take.", .minimum = 100 * MILLISECOND,
     .maximum = 600 * SECOND},
    {"repeat_every", NULL, SETTING_DURATION, AT(repeat_every_us), .preset = "60",
     .help = "How often firing alerts are sent to Alertmanager again.",
     .minimum = 100 * MILLISECOND, .maximum = 3600 * SECOND},
    {"group_wait", NULL, SETTING_DURATION, AT(group_wait_us), .preset = "1",
     .help = "How long an alert waits for others to share its Slack message.",
     .maximum = 600 * SECOND},
    {"unseen_hold", NULL, SETTING_DURATION, AT(unseen_hold_us), .preset = "5m",
     .help = "If an alert's router or peer went out of sight, keep the alert firing at the webhook "
             "until it has been back this long.",
     .maximum = 86400.0 * SECOND},
    SINK_FILTER_SETTINGS(struct webhook_options, "alert"),
    {0},
};

#define WEBHOOK_DRIVER                                                                       \
    .name = "webhook", .settings = webhook_settings, .adjust_filter = webhook_adjust_filter, \
    .create = webhook_create, .connect = webhook_connect, .write = webhook_write,            \
    .poll = webhook_poll, .destroy = webhook_destroy

const struct sink_driver webhook_driver = {WEBHOOK_DRIVER};

/* Delivery does not read past a backlog before it has called close_stale(). JSON needs no such
 * call, and its backlog can take long. */
const struct sink_driver *webhook_driver_for(const struct webhook_options *options)
{
    static const struct sink_driver with_ledger = {WEBHOOK_DRIVER,
                                                   .close_stale = webhook_close_stale};

    return options->format == WEBHOOK_JSON ? &webhook_driver : &with_ledger;
}
