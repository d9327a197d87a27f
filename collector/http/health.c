/* The collector itself: its totals, sinks, metrics and probes. */
#include "collector/http/archive.h"
#include "collector/http/columns.h"
#include "collector/http/live.h"
#include "collector/http/refusals.h"
#include "collector/http/resources.h"
#include "collector/metrics/metrics.h"
#include "support/json.h"
#include "support/memory.h"

static void put_sink(struct buffer *out, const struct sink_status *sink)
{
    json_open(out, NULL);
    json_text(out, "name", sink->name);
    json_bool(out, "connected", sink->connected);
    json_number(out, "delivered_events", sink->delivered_events);
    json_number(out, "backlog_events", sink->backlog_events);
    json_number(out, "backlog_bytes", sink->backlog_bytes);
    json_signed(out, "backlog_age_us", sink->backlog_age_us);
    json_number(out, "failures", sink->failures);
    json_number(out, "set_aside", sink->set_aside);
    json_text(out, "last_error", sink->last_error.message[0] ? sink->last_error.message : NULL);
    json_close(out);
    buffer_put_u8(out, '\n');
}

void answer_sinks(struct request *request)
{
    struct delivery_status status;
    struct buffer lines = {0};
    struct items sinks = {0};

    delivery_status(request->api->sources.delivery, &status);
    for (size_t i = 0; i < status.sink_count; i++)
        put_sink(&lines, &status.sinks[i]);
    items_parse(&sinks, &lines);
    request_answer_list(request, &sinks, sink_columns);
}

static void put_totals(struct request *request)
{
    static const char *const summed[] = {"peers", "peers_up", "paths", "open_windows"};
    struct items routers = {0}, alerts = {0};

    live_routers(request, &routers);
    live_alerts(request, &alerts);
    json_number(&request->body, "routers", routers.count);
    for (size_t field = 0; field < COUNT_OF(summed); field++) {
        int64_t total = 0;
        for (size_t i = 0; i < routers.count; i++)
            total += item_number(&routers.at[i], summed[field]);
        json_signed(&request->body, summed[field], total);
    }
    json_number(&request->body, "firing_alerts", alerts.count);
    items_free(&routers);
    items_free(&alerts);
}

static void put_outbox(struct buffer *out, struct delivery *delivery)
{
    struct delivery_status status;

    delivery_status(delivery, &status);
    json_open(out, "outbox");
    json_number(out, "bytes", status.outbox_bytes);
    json_number(out, "max_bytes", status.outbox_max_bytes);
    json_number(out, "accepted_events", status.accepted_events);
    json_number(out, "shed_events", status.shed_events);
    json_bool(out, "full", status.full);
    json_close(out);
}

void answer_status(struct request *request)
{
    const struct http_sources *sources = &request->api->sources;
    struct buffer *out = &request->body;

    json_open(out, NULL);
    json_text(out, "version", RIBTIDE_VERSION);
    json_text(out, "collector", sources->delivery_options->collector);
    json_time(out, "time", clock_now().wall_us);
    json_bool(out, "demo", sources->demo);
    json_text(out, "bmp_listen", sources->bmp_listen);
    json_text(out, "history", archive_kind(request->api->archive));
    put_totals(request);
    put_outbox(out, sources->delivery);
    json_close(out);
}

void answer_metrics(struct request *request)
{
    request->content_type = "text/plain; version=0.0.4; charset=utf-8";
    metrics_write(request->api->sources.workers, request->api->sources.delivery, &request->body);
    refusals_write(&request->body);
}

void answer_health(struct request *request)
{
    buffer_put_text(&request->body, "{\"status\":\"ok\"}");
}

/* A sink that is down leaves the collector ready: the outbox is there for that. The reasons are
 * fixed words, since anyone may ask. */
void answer_readiness(struct request *request)
{
    struct delivery *delivery = request->api->sources.delivery;
    struct delivery_status status;
    struct error error;

    delivery_status(delivery, &status);
    if (delivery_failed(delivery, &error))
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE, "delivery has failed: see the log");
    else if (status.full)
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE, "the outbox is full");
    else
        answer_health(request);
}
