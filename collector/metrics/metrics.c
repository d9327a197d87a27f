#include "collector/metrics/metrics.h"

#include "collector/capture/capture.h"
#include "collector/connections/counters.h"
#include "collector/inspect/lists.h"
#include "collector/metrics/exposition.h"
#include "collector/metrics/live.h"
#include "collector/metrics/process.h"
#include "collector/report/tally.h"
#include "collector/rpki/validators.h"
#include "sinks/sqlite/usage.h"
#include "support/memory.h"

struct counter_writer {
    struct buffer *out;
    struct buffer name; /* of the metric in progress */
};

static void write_counter(void *context, const struct counter_sample *sample)
{
    struct counter_writer *writer = context;

    if (strcmp(buffer_text(&writer->name), sample->name) != 0) {
        metric_begin(writer->out, sample->name, sample->help);
        writer->name.length = 0;
        buffer_put_text(&writer->name, sample->name);
    }
    metric_labelled(writer->out, sample->name, sample->label,
                    sample->label ? sample->label_value : NULL, (double)sample->value);
}

static void write_counters(struct buffer *out)
{
    struct counter_writer writer = {.out = out};

    connection_counters_visit(write_counter, &writer);
    tally_counters_visit(write_counter, &writer);
    capture_counters_visit(write_counter, &writer);
    validators_counters_visit(write_counter, &writer);
    history_counters_visit(write_counter, &writer);
    buffer_free(&writer.name);
}

struct reading {
    const char *name, *help;
    double value;
};

/* The sink's `index`th metric; no name after the last. */
static struct reading read_sink(const struct sink_status *sink, size_t index)
{
    const struct reading readings[] = {
        {"sink_up", "1 while the sink is connected.", sink->connected},
        {"sink_delivered_events_total", "Events that the sink has delivered or set aside.",
         (double)sink->delivered_events},
        {"sink_backlog_events", "Events that wait in the outbox for this sink.",
         (double)sink->backlog_events},
        {"sink_backlog_bytes", "The size of the events that wait for this sink.",
         (double)sink->backlog_bytes},
        {"sink_backlog_age_seconds", "How long the oldest event has waited.",
         (double)sink->backlog_age_us / SECOND},
        {"sink_failures_total", "Failed attempts to connect or write.", (double)sink->failures},
        {"sink_set_aside_events_total", "Events that the destination refused for good.",
         (double)sink->set_aside},
        {"sink_losses_total",
         "Times that the sink's database had lost events that the outbox no longer held.",
         (double)sink->losses},
    };

    return index < COUNT_OF(readings) ? readings[index] : (struct reading){0};
}

static void write_sinks(const struct delivery_status *status, struct buffer *out)
{
    struct reading metric;

    for (size_t index = 0; (metric = read_sink(&status->sinks[0], index)).name; index++) {
        metric_begin(out, metric.name, metric.help);
        for (size_t sink = 0; sink < status->sink_count; sink++)
            metric_labelled(out, metric.name, "sink", status->sinks[sink].name,
                            read_sink(&status->sinks[sink], index).value);
    }
}

static void write_delivery(struct delivery *delivery, struct buffer *out)
{
    struct delivery_status status = {0};

    delivery_status(delivery, &status);
    metric_single(out, "outbox_bytes", "The size of the outbox.", (double)status.outbox_bytes);
    metric_single(out, "outbox_max_bytes", "The limit on the outbox's size.",
                  (double)status.outbox_max_bytes);
    metric_single(out, "outbox_full", "1 while the outbox is full.", status.full);
    metric_single(out, "outbox_accepted_events_total", "Events that were written to the outbox.",
                  (double)status.accepted_events);
    metric_single(out, "outbox_shed_events_total",
                  "Route events that were dropped because the outbox was full.",
                  (double)status.shed_events);
    write_sinks(&status, out);
}

static bool list_router(struct router *router, void *context)
{
    struct live_lists *lists = context;

    LIST_EACH (struct connection, connection, &router->connections, link) {
        list_connection(connection, &lists->routers);
        list_windows(connection, &lists->windows);
        list_alerts(connection, &lists->alerts);
    }
    list_gone_router(router, &lists->gone_routers);
    list_router_alerts(router, &lists->alerts);
    return true;
}

void metrics_write(struct workers *workers, struct delivery *delivery, struct buffer *out)
{
    struct live_lists lists = {0};

    delivery_list_alerts(delivery, &lists.alerts);
    workers_visit(workers, list_router, &lists);
    live_metrics_write(&lists, out);
    buffer_free(&lists.routers);
    buffer_free(&lists.gone_routers);
    buffer_free(&lists.windows);
    buffer_free(&lists.alerts);

    write_counters(out);
    write_delivery(delivery, out);
    process_metrics_write(out);
}
