#include "collector/metrics/live.h"

#include <jansson.h>

#include "collector/metrics/exposition.h"
#include "collector/report/alert.h"
#include "collector/report/names.h"
#include "sinks/alerts/status.h"
#include "sinks/event/event.h"
#include "sinks/event/phrases.h"
#include "support/clock.h"
#include "support/memory.h"

/* A metric that sums one field over the objects that have the same labels. */
struct field_metric {
    const char *name;
    const char *field; /* NULL counts the objects; one in "_us" is given in seconds */
    const char *help;
};

static const struct field_metric router_metrics[] = {
    {"router_connections", NULL, "Open connections of the router."},
    {"router_peers", "peers", "Peers that the router has reported."},
    {"router_peers_up", "peers_up", "Peers of the router that are up."},
    {"router_paths", "paths", "Paths held for the router, in all views."},
    {"router_received_routes", "received", "Routes that the router has received, before policy."},
    {"router_accepted_routes", "accepted", "Routes that the router has accepted."},
    {"router_open_windows", "open_windows", "Open windows of the router's peers."},
    {"router_messages_total", "messages", "Messages on the router's open connections."},
    {"router_received_bytes_total", "bytes", "Bytes on the router's open connections."},
    {"router_anomalies_total", "anomalies", "Anomalies on the router's open connections."},
    {0},
};

static const struct field_metric gone_router_metrics[] = {
    {"router_gone", NULL, "1 for each known router that has no connection."},
    {0},
};

static const struct field_metric alert_metrics[] = {
    {"alert_firing", NULL, "1 for each firing alert."},
    {"alert_silenced", "silences", "1 for each firing alert that a silence covers."},
    {"alert_open_seconds", "open_us", "How long the alert's window or request has been open."},
    {"alert_stale_routes", "stale", "Routes still stale in the alert's window."},
    {0},
};

static const char *const counted_alerts[] = {ALERTS(AS_NAME) OWN_ALERT_NAMES};

/* NULL after the last. The caller releases the object. */
static json_t *next_object(const struct buffer *lines, size_t *offset)
{
    json_t *object = NULL;

    while (!object && *offset < lines->length) {
        const uint8_t *line = lines->data + *offset;
        const uint8_t *end = memchr(line, '\n', lines->length - *offset);
        size_t length = end ? (size_t)(end - line) : lines->length - *offset;
        object = object_parse(cursor_of(line, length));
        *offset += length + 1;
    }
    return object;
}

/* `series` maps the text of the labels to an object of sums by metric. */
static void add_to_series(json_t *series, const char *labels, const struct field_metric *metrics,
                          const json_t *object)
{
    if (!json_object_get(series, labels))
        json_object_set_new(series, labels, json_object());

    json_t *sums = json_object_get(series, labels);
    for (const struct field_metric *metric = metrics; metric->name; metric++) {
        if (metric->field && !field_has_number(object, metric->field))
            continue;
        int64_t term = metric->field ? field_number(object, metric->field) : 1;
        json_object_set_new(sums, metric->name,
                            json_integer(field_number(sums, metric->name) + term));
    }
}

static void write_series(json_t *series, const struct field_metric *metrics, struct buffer *out)
{
    for (const struct field_metric *metric = metrics; metric->name; metric++) {
        double unit = strstr(metric->name, "_seconds") ? SECOND : 1;
        metric_begin(out, metric->name, metric->help);
        for (void *at = json_object_iter(series); at; at = json_object_iter_next(series, at))
            if (field_has_number(json_object_iter_value(at), metric->name))
                metric_sample(out, metric->name, json_object_iter_key(at),
                              (double)field_number(json_object_iter_value(at), metric->name) /
                                  unit);
    }
}

/* Connections with the same address and name are one router. Returns how many were left out. */
static size_t write_routers(const struct buffer *lines, const struct field_metric *metrics,
                            struct buffer *out)
{
    json_t *series = json_object();
    struct buffer labels = {0};
    size_t offset = 0, left_out = 0;

    for (json_t *router; (router = next_object(lines, &offset)); json_decref(router)) {
        labels.length = 0;
        label_add(&labels, "router", field_text(router, "router"));
        label_add(&labels, "router_name", field_text(router, "router_name"));
        if (json_object_size(series) < MAX_ROUTER_SERIES ||
            json_object_get(series, buffer_text(&labels)))
            add_to_series(series, buffer_text(&labels), metrics, router);
        else
            left_out++;
    }
    write_series(series, metrics, out);
    buffer_free(&labels);
    json_decref(series);
    return left_out;
}

/* `count` if the field has none of the values. */
static size_t index_of(const json_t *object, const char *key, const char *const *values,
                       size_t count)
{
    size_t index = 0;

    while (index < count && !field_is(object, key, values[index]))
        index++;
    return index;
}

static void write_by_kind(struct buffer *out, const char *name, const char *help,
                          const double *values)
{
    metric_begin(out, name, help);
    for (size_t kind = 0; kind < WINDOW_KIND_COUNT; kind++)
        metric_labelled(out, name, "kind", window_kind_names[kind], values[kind]);
}

static void write_windows(const struct buffer *lines, struct buffer *out)
{
    double open[WINDOW_KIND_COUNT + 1] = {0}, stale[WINDOW_KIND_COUNT + 1] = {0};
    double oldest[WINDOW_KIND_COUNT + 1] = {0};
    size_t offset = 0;

    for (json_t *window; (window = next_object(lines, &offset)); json_decref(window)) {
        size_t kind = index_of(window, "kind", window_kind_names, WINDOW_KIND_COUNT);
        double age = (double)field_number(window, "open_us") / SECOND;
        open[kind]++;
        stale[kind] += (double)field_number(window, "stale");
        oldest[kind] = age > oldest[kind] ? age : oldest[kind];
    }
    write_by_kind(out, "open_windows", "Windows that are open.", open);
    write_by_kind(out, "stale_routes", "Routes still stale in open windows.", stale);
    write_by_kind(out, "oldest_window_seconds", "The age of the oldest open window.", oldest);
}

static void add_alert(json_t *series, json_t *alert)
{
    static const char *const copied[] = {"name", "alert_id", "severity",  "router", "router_name",
                                         "peer", "peer_rd",  "window_id", "sink"};
    struct buffer labels = {0};

    for (size_t i = 0; i < COUNT_OF(copied); i++)
        label_add(&labels, copied[i], field_text(alert, copied[i]));
    label_add(&labels, "peer_asn", phrase_number(alert, "peer_asn").text);
    label_add(&labels, "family", phrase_family(alert).text);
    if (alert_is_silenced(alert))
        json_object_set_new(alert, "silences", json_integer(1));
    add_to_series(series, buffer_text(&labels), alert_metrics, alert);
    buffer_free(&labels);
}

/* The cap is per name, so that a flood of one alert hides no other. Returns those left out. */
static size_t write_alerts(const struct buffer *lines, struct buffer *out)
{
    enum { NAMES = COUNT_OF(counted_alerts) };
    json_t *series = json_object();
    size_t firing[NAMES + 1] = {0}, offset = 0, left_out = 0;

    for (json_t *alert; (alert = next_object(lines, &offset)); json_decref(alert)) {
        if (++firing[index_of(alert, "name", counted_alerts, NAMES)] <= MAX_SERIES_PER_ALERT_NAME)
            add_alert(series, alert);
        else
            left_out++;
    }
    metric_begin(out, "firing_alerts", "Alerts that are firing.");
    for (size_t name = 0; name < NAMES; name++)
        metric_labelled(out, "firing_alerts", "name", counted_alerts[name], (double)firing[name]);
    write_series(series, alert_metrics, out);
    json_decref(series);
    return left_out;
}

void live_metrics_write(const struct live_lists *lists, struct buffer *out)
{
    size_t routers_left_out = write_routers(&lists->routers, router_metrics, out) +
                              write_routers(&lists->gone_routers, gone_router_metrics, out);
    size_t alerts_left_out = write_alerts(&lists->alerts, out);

    write_windows(&lists->windows, out);
    metric_begin(out, "series_left_out",
                 "Connections and alerts that have no series, because of the limits on series.");
    metric_labelled(out, "series_left_out", "kind", "router", (double)routers_left_out);
    metric_labelled(out, "series_left_out", "kind", "alert", (double)alerts_left_out);
}
