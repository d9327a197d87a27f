/* /api/v1/status: the collector's version, its totals and its outbox. */
#include "collector/http/history_queries.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"
#include "support/json.h"
#include "support/memory.h"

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
    json_text(out, "history", history_queries_kind(request->api->history));
    put_totals(request);
    put_outbox(out, sources->delivery);
    json_close(out);
}
