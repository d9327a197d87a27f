#include "collector/replay/report.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

#include "collector/replay/rows.h"
#include "support/memory.h"
#include "support/text.h"

enum { CELLS_HELD = 200000 };

struct report {
    const char *name;
    bool is_capture;
    size_t archive_files;
    FILE *out;
    bool named; /* the heading is out */
    struct columns windows, effects, alerts, anomalies;

    uint64_t routers, peer_ups, routes, purges, missing, requests, window_count, completed;
    uint64_t alert_count, anomaly_count;
    bool has_events, mirrored;
    char router_name[ROUTER_NAME_SIZE];
};

struct report *report_begin(const char *name, bool is_capture, FILE *out)
{
    struct report *report = must_calloc(1, sizeof *report);

    *report = (struct report){.name = name,
                              .is_capture = is_capture,
                              .out = out,
                              .windows = {window_headings, .condensed = true},
                              .effects = {effect_headings, .condensed = true},
                              .alerts = {alert_headings, .condensed = true},
                              .anomalies = {anomaly_headings, .condensed = true}};
    return report;
}

void report_add_archive_file(struct report *report)
{
    report->archive_files++;
    report->mirrored = true;
}

static bool is_mirrored_view(const char *view)
{
    return strcmp(view, view_names[VIEW_MIRRORED_IN]) == 0 ||
           strcmp(view, view_names[VIEW_MIRRORED_OUT]) == 0;
}

static void take_event(struct report *report, enum event_type type, const json_t *event)
{
    report->mirrored |= is_mirrored_view(field_text(event, "view"));
    if (type == EVENT_REFRESH_END) {
        report->window_count++;
        report->completed += field_is(event, "outcome", "completed");
        add_window_row(&report->windows, event, report->is_capture);
    } else if (type == EVENT_WINDOW_EFFECT) {
        add_effect_row(&report->effects, event, report->is_capture);
    } else if (type == EVENT_ALERT) {
        report->alert_count += field_is(event, "state", "firing");
        add_alert_row(&report->alerts, event, report->is_capture);
    } else if (type == EVENT_ANOMALY) {
        add_anomaly_row(&report->anomalies, event, report->is_capture);
    } else if (type == EVENT_ROUTER_DOWN) { /* counts those that had no event, too */
        report->anomaly_count += (uint64_t)field_number(event, "anomalies");
    }
}

static void take_routes(struct report *report, const struct route_group *routes)
{
    if (routes->action == ROUTE_PURGE)
        report->purges += routes->count;
    else if (routes->action == ROUTE_MISSING)
        report->missing += routes->count;
    else if (routes->action != ROUTE_FORGET)
        report->routes += routes->count;
    report->mirrored |= is_mirrored_view(view_names[routes->view]);
}

static void take_record(struct report *report, const struct record *record)
{
    enum event_type type = record->type;

    report->has_events = true;
    report->routers += type == EVENT_ROUTER_DOWN;
    report->peer_ups += type == EVENT_PEER_UP;
    report->requests += type == EVENT_REFRESH_REQUEST;
    report->mirrored |= type == EVENT_REFRESH_REQUEST || type == EVENT_NOTIFICATION;
    if (type == EVENT_ROUTE) {
        take_routes(report, &record->routes);
    } else if (type == EVENT_REFRESH_END || type == EVENT_ALERT || type == EVENT_ANOMALY ||
               type == EVENT_WINDOW_EFFECT || type == EVENT_END_OF_RIB ||
               type == EVENT_ROUTER_DOWN) {
        json_t *event = object_parse(record->json);
        take_event(report, type, event);
        json_decref(event);
    }
}

void report_take(struct report *report, const uint8_t *batch, size_t length)
{
    struct batch_reader reader;
    struct record record;

    batch_reader_init(&reader, batch, length);
    while (batch_next(&reader, &record))
        take_record(report, &record);
    if (!report->is_capture)
        text_printable(reader.router.name, report->router_name, sizeof report->router_name);
}

bool report_is_long(const struct report *report)
{
    return report->windows.cell_count + report->effects.cell_count + report->alerts.cell_count +
               report->anomalies.cell_count >=
           CELLS_HELD;
}

static void print_table(const char *title, struct columns *table, FILE *out)
{
    struct buffer text = {0};

    columns_put(table, &text);
    if (text.length)
        fprintf(out, "\n%s\n%s", title, buffer_text(&text));
    buffer_free(&text);
}

static void print_heading(const struct report *report)
{
    char name[PATH_MAX];

    fputs(text_printable(report->name, name, sizeof name), report->out);
    if (report->archive_files > 1)
        fprintf(report->out, " and %zu more", report->archive_files - 1);
    fprintf(report->out, "%s%s\n", *report->router_name ? ": router " : "", report->router_name);
}

void report_print_rows(struct report *report)
{
    if (!report->named)
        print_heading(report);
    report->named = true;
    print_table("Windows", &report->windows, report->out);
    print_table("Effects", &report->effects, report->out);
    print_table("Alerts", &report->alerts, report->out);
    print_table("Anomalies", &report->anomalies, report->out);
}

static void print_count(FILE *out, uint64_t count, const char *one, const char *many,
                        const char *then)
{
    fprintf(out, "%" PRIu64 " %s%s", count, count == 1 ? one : many, then);
}

static void print_summary(const struct report *report, FILE *out)
{
    fputc('\n', out);
    if (report->is_capture)
        print_count(out, report->routers, "connection", "connections", ", ");
    print_count(out, report->peer_ups, "Peer Up", "Peer Ups", ", ");
    print_count(out, report->routes, "route update", "route updates", ", ");
    print_count(out, report->requests, "refresh request", "refresh requests", ".\n");
    print_count(out, report->window_count, "window", "windows", " (");
    print_count(out, report->completed, "completed", "completed", "), ");
    print_count(out, report->purges, "route purged", "routes purged", ", ");
    if (report->missing)
        print_count(out, report->missing, "route missing", "routes missing", ", ");
    print_count(out, report->alert_count, "alert", "alerts", ", ");
    print_count(out, report->anomaly_count, "anomaly", "anomalies", ".\n");
    if (!report->mirrored)
        fputs(
            "This feed has no Route Mirroring of UPDATEs, so it cannot show a refresh exactly.\n"
            "Turn mirroring on (FRR: bmp mirror), or replay a packet capture of the BGP session.\n",
            out);
}

void report_end(struct report *report)
{
    if (report->has_events) {
        report_print_rows(report);
        print_summary(report, report->out);
    }
    free(report);
}
