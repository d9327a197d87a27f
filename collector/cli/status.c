/* `ribtide status` asks a running collector's API for a few lists, and prints each as a table. A
 * row of `sections` says where a list comes from, how an item is shown, and which items come first.
 */
#include "collector/cli/status.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "collector/cli/status_client.h"
#include "sinks/event/phrases.h"
#include "support/columns.h"
#include "support/log.h"
#include "support/memory.h"
#include "support/text.h"

enum { MAX_ROWS = 50, BAR_WIDTH = 16 };

struct report {
    const char *address, *token;
    bool coloured;
    struct buffer text;
};

struct section {
    const char *title, *path;
    const char *headings[MAX_COLUMNS + 1];
    void (*add_row)(struct columns *, const json_t *item);
    bool (*is_urgent)(const json_t *item); /* such rows come first; NULL if all are alike */
    bool only_if_any;
};

static void add_plain(struct columns *table, const char *text)
{
    columns_add_coloured(table, COLOUR_PLAIN, text);
}

static void add_time(struct columns *table, const json_t *item, const char *key)
{
    add_plain(table, phrase_format("%.19s", field_text(item, key)).text);
}

static const char *router_name_of(const json_t *item)
{
    return field_text(item, *field_text(item, "router_name") ? "router_name" : "router");
}

static void add_router_and_peer(struct columns *table, const json_t *item)
{
    add_plain(table, router_name_of(item));
    add_plain(table, phrase_peer(item).text);
}

static bool is_critical(const json_t *alert)
{
    return field_is(alert, "severity", "critical");
}

static void add_alert(struct columns *table, const json_t *alert)
{
    columns_add_coloured(table, is_critical(alert) ? COLOUR_RED : COLOUR_YELLOW,
                         field_text(alert, "name"));
    add_router_and_peer(table, alert);
    add_plain(table, phrase_family(alert).text);
    add_plain(table, phrase_open(alert).text);
    add_plain(table, phrase_stale(alert).text);
    add_plain(table, field_text(alert, *field_text(alert, "sink") ? "sink" : "reason"));
}

static void add_gone_router(struct columns *table, const json_t *router)
{
    columns_add_coloured(table, COLOUR_RED, router_name_of(router));
    add_plain(table, field_text(router, "router"));
    add_time(table, router, "since");
    add_time(table, router, "last_message_at");
    add_plain(table, phrase_number(router, "peers").text);
    add_plain(table, field_text(router, "reason"));
}

static struct phrase phrase_progress(const json_t *window)
{
    static const char done_marks[] = "################", left_marks[] = "................";
    int64_t before = field_number(window, "routes_before"), stale = field_number(window, "stale");

    if (field_is(window, "kind", "bulk_change"))
        return phrase_format("until the table settles");
    if (!field_has_number(window, "added"))
        return phrase_format("not counted");
    if (before <= 0 || stale < 0 || stale > before)
        return phrase_format("%" PRId64 " routes so far", field_number(window, "added"));

    int done = (int)((before - stale) * BAR_WIDTH / before);
    return phrase_format("[%.*s%.*s] %3" PRId64 "%%", done, done_marks, BAR_WIDTH - done,
                         left_marks, (before - stale) * 100 / before);
}

static bool is_stalled(const json_t *window)
{
    return json_is_true(json_object_get(window, "stalled"));
}

static void add_window(struct columns *table, const json_t *window)
{
    bool bulk = field_is(window, "kind", "bulk_change");
    bool of_one_view = bulk || field_is(window, "kind", "initial");

    add_router_and_peer(table, window);
    add_plain(table, phrase_family(window).text);
    add_plain(table, phrase_format("%s %s", field_text(window, "kind"),
                                   field_text(window, of_one_view ? "view" : "direction"))
                         .text);
    add_plain(table, phrase_open(window).text);
    add_plain(table, of_one_view ? "" : phrase_stale(window).text);
    columns_add_coloured(
        table,
        is_stalled(window) ? COLOUR_RED
        : bulk             ? COLOUR_YELLOW
                           : COLOUR_GREEN,
        phrase_format("%s%s", phrase_progress(window).text, is_stalled(window) ? " stalled" : "")
            .text);
}

static bool is_down(const json_t *peer)
{
    return !field_is(peer, "state", "up");
}

static void add_peer(struct columns *table, const json_t *peer)
{
    add_router_and_peer(table, peer);
    columns_add_coloured(table, is_down(peer) ? COLOUR_RED : COLOUR_GREEN,
                         field_text(peer, "state"));
    add_time(table, peer, "since");
    add_plain(table, phrase_number(peer, "paths").text);
    add_plain(table, phrase_number(peer, "open_windows").text);
}

static bool is_disconnected(const json_t *sink)
{
    return !json_is_true(json_object_get(sink, "connected"));
}

static void add_sink(struct columns *table, const json_t *sink)
{
    add_plain(table, field_text(sink, "name"));
    columns_add_coloured(table, is_disconnected(sink) ? COLOUR_RED : COLOUR_GREEN,
                         is_disconnected(sink) ? "down" : "up");
    add_plain(table, phrase_number(sink, "delivered_events").text);
    add_plain(table, phrase_number(sink, "set_aside").text);
    add_plain(table, phrase_number(sink, "backlog_events").text);
    add_plain(table, phrase_duration(field_number(sink, "backlog_age_us")).text);
    add_plain(table, field_text(sink, "last_error"));
}

static const struct section sections[] = {
    {"Firing alerts",
     "/api/v1/alerts?state=firing&limit=1000",
     {"ALERT", "ROUTER", "PEER", "FAMILY", ">OPEN", ">STALE", "DETAIL"},
     add_alert,
     .is_urgent = is_critical},
    {"Gone routers",
     "/api/v1/routers?state=gone&limit=1000",
     {"ROUTER", "ADDRESS", "GONE SINCE (UTC)", "LAST MESSAGE (UTC)", ">PEERS", "WHY"},
     add_gone_router,
     .only_if_any = true},
    {"Open windows",
     "/api/v1/windows?state=open&limit=1000",
     {"ROUTER", "PEER", "FAMILY", "KIND", ">OPEN", ">STALE", "PROGRESS"},
     add_window,
     .is_urgent = is_stalled},
    {"Peers",
     "/api/v1/peers?with_gone=true&limit=1000",
     {"ROUTER", "PEER", "STATE", "SINCE (UTC)", ">PATHS", ">WINDOWS"},
     add_peer,
     .is_urgent = is_down},
    {"Sinks",
     "/api/v1/sinks",
     {"SINK", "STATE", ">DELIVERED", ">SET ASIDE", ">BACKLOG", ">BEHIND", "LAST ERROR"},
     add_sink,
     .is_urgent = is_disconnected},
};

static size_t put_rows(struct report *report, const struct section *section, const json_t *items)
{
    struct columns table = {section->headings, .coloured = report->coloured};
    size_t rows = 0;

    for (int urgent = 1; urgent >= 0; urgent--)
        for (size_t i = 0; i < json_array_size(items) && rows < MAX_ROWS; i++)
            if ((section->is_urgent && section->is_urgent(json_array_get(items, i))) == urgent) {
                section->add_row(&table, json_array_get(items, i));
                rows++;
            }
    columns_put(&table, &report->text);
    return rows;
}

static void put_list(struct report *report, const struct section *section, const json_t *items)
{
    size_t total = json_array_size(items);

    buffer_put_u8(&report->text, '\n');
    put_coloured(&report->text, report->coloured ? COLOUR_BOLD : COLOUR_PLAIN,
                 phrase_format("%s: %zu", section->title, total).text);
    buffer_put_u8(&report->text, '\n');
    size_t shown = put_rows(report, section, items);
    if (total > shown)
        buffer_format(&report->text, "  and %zu more\n", total - shown);
}

static bool put_section(struct report *report, const struct section *section, struct error *error)
{
    json_t *items = status_fetch_list(report->address, report->token, section->path, error);

    if (!items)
        return false;
    if (json_array_size(items) || !section->only_if_any)
        put_list(report, section, items);
    json_decref(items);
    return true;
}

static void put_heading(struct report *report, const json_t *totals)
{
    char printable[sizeof(struct phrase)];
    struct phrase heading =
        phrase_format("ribtide %s on %s: routers %" PRId64 ", peers up %" PRId64 ", paths %" PRId64,
                      field_text(totals, "version"), field_text(totals, "collector"),
                      field_number(totals, "routers"), field_number(totals, "peers_up"),
                      field_number(totals, "paths"));

    buffer_format(&report->text, "%s\n", text_printable(heading.text, printable, sizeof printable));
}

static bool compose(struct report *report, struct error *error)
{
    json_t *totals = status_fetch(report->address, report->token, "/api/v1/status", error);

    if (!totals)
        return false;
    put_heading(report, totals);
    json_decref(totals);
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        if (!put_section(report, &sections[i], error))
            return false;
    return true;
}

/* https://no-color.org */
static bool wants_colour(void)
{
    const char *refusal = getenv("NO_COLOR"), *terminal = getenv("TERM");

    return isatty(STDOUT_FILENO) && !(refusal && *refusal) &&
           !(terminal && strcmp(terminal, "dumb") == 0);
}

int status_print(const char *address, const char *token)
{
    struct report report = {address, token, .coloured = wants_colour()};
    struct error error;

    curl_global_init(CURL_GLOBAL_DEFAULT);
    bool printed = compose(&report, &error);
    if (printed && (fputs(buffer_text(&report.text), stdout) == EOF || fflush(stdout) != 0))
        printed = error_set(&error, "cannot write to standard output: %m");
    if (!printed)
        log_error("%s", error.message);
    buffer_free(&report.text);
    curl_global_cleanup();
    return printed ? EXIT_SUCCESS : EXIT_FAILURE;
}
