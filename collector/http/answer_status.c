/* /api/v1/status: the collector's version, its totals and its outbox. */
#include "collector/http/history_queries.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"
#include "sinks/delivery/on_call.h"
#include "support/json.h"
#include "support/memory.h"

static bool is_silenced(const struct item *alert, const void *unused)
{
    (void)unused;
    return item_flag(alert, "silenced");
}

static bool count_if_gone(struct router *router, void *count)
{
    *(size_t *)count += !router->connections.count && !router->removed;
    return true;
}

static void put_on_call(struct request *request)
{
    const struct http_sources *sources = &request->api->sources;
    size_t gone = 0;

    workers_visit(sources->workers, count_if_gone, &gone);
    json_number(&request->body, "routers_gone", gone);
    json_number(&request->body, "silences",
                silences_list(delivery_silences(sources->delivery), NULL));
    json_bool(&request->body, "writable", sources->writable);
}

static void put_totals(struct request *request)
{
    static const char *const summed[] = {"peers",        "peers_up", "paths",
                                         "open_windows", "received", "accepted"};
    enum { ALWAYS_GIVEN = 4 }; /* the others need a view to be monitored */
    struct items routers = {0}, alerts = {0};

    live_routers(request, &routers);
    live_alerts(request, &alerts);
    json_number(&request->body, "routers", routers.count);
    for (size_t field = 0; field < COUNT_OF(summed); field++) {
        struct figure total = {.given = field < ALWAYS_GIVEN};
        for (size_t i = 0; i < routers.count; i++) {
            total.given |= item_has(&routers.at[i], summed[field]);
            total.value += item_number(&routers.at[i], summed[field]);
        }
        figure_write(&request->body, summed[field], total);
    }
    json_number(&request->body, "firing_alerts", alerts.count);
    items_keep(&alerts, is_silenced, NULL);
    json_number(&request->body, "silenced_alerts", alerts.count);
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
    put_on_call(request);
    put_outbox(out, sources->delivery);
    json_close(out);
}
