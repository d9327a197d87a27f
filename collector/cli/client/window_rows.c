#include "collector/cli/client/window_rows.h"

#include <inttypes.h>

#include "collector/cli/client/cells.h"
#include "collector/cli/client/when.h"

enum { BAR_WIDTH = 16 };

bool window_is_stalled(const json_t *window)
{
    return field_is_true(window, "stalled");
}

static bool is_bulk(const json_t *window)
{
    return field_is(window, "kind", "bulk_change");
}

static bool is_of_one_view(const json_t *window)
{
    return is_bulk(window) || field_is(window, "kind", "initial");
}

static struct phrase cell_kind(const json_t *window)
{
    return phrase_format("%s %s", field_text(window, "kind"),
                         field_text(window, is_of_one_view(window) ? "view" : "direction"));
}

static struct phrase cell_stale(const json_t *window)
{
    return is_of_one_view(window) ? (struct phrase){""} : phrase_stale(window);
}

static struct phrase phrase_progress(const json_t *window)
{
    static const char done_marks[] = "################", left_marks[] = "................";
    int64_t before = field_number(window, "routes_before"), stale = field_number(window, "stale");

    if (is_bulk(window))
        return phrase_format("until the table settles");
    if (!field_has_number(window, "added"))
        return phrase_format("not counted");
    if (before <= 0 || stale < 0 || stale > before)
        return phrase_format("%" PRId64 " routes so far", field_number(window, "added"));

    int done = (int)((before - stale) * BAR_WIDTH / before);
    return phrase_format("[%.*s%.*s] %3" PRId64 "%%", done, done_marks, BAR_WIDTH - done,
                         left_marks, (before - stale) * 100 / before);
}

static struct phrase cell_progress(const json_t *window)
{
    if (!field_is(window, "state", "open"))
        return (struct phrase){""};
    return phrase_format("%s%s", phrase_progress(window).text,
                         window_is_stalled(window) ? " stalled" : "");
}

static enum colour colour_of_progress(const json_t *window)
{
    return window_is_stalled(window) ? COLOUR_RED : is_bulk(window) ? COLOUR_YELLOW : COLOUR_GREEN;
}

static struct phrase cell_state(const json_t *window)
{
    return phrase_format("%s%s",
                         field_text(window, *field_text(window, "outcome") ? "outcome" : "state"),
                         window_is_stalled(window) ? ", stalled" : "");
}

static enum colour colour_of_state(const json_t *window)
{
    return window_is_stalled(window) ? COLOUR_RED : COLOUR_PLAIN;
}

/* Many refreshes take less than a second. */
static struct phrase phrase_span(const json_t *window, const char *key)
{
    int64_t span_us = field_number(window, key);

    if (!field_has_number(window, key))
        return (struct phrase){""};
    return span_us < 10 * SECOND ? phrase_format("%.3fs", (double)span_us / SECOND)
                                 : phrase_duration(span_us);
}

static struct phrase cell_duration(const json_t *window)
{
    return phrase_span(window, field_has_number(window, "duration_us") ? "duration_us" : "open_us");
}

static struct phrase cell_latency(const json_t *window)
{
    return phrase_span(window, "latency_us");
}

static struct phrase cell_effect(const json_t *window)
{
    const char *accuracy = field_text(window, "effect_accuracy");
    bool is_exact = strcmp(accuracy, "exact") == 0;

    if (!*field_text(window, "effect_view"))
        return (struct phrase){""};
    return phrase_format(
        "+%" PRId64 " -%" PRId64 " ~%" PRId64 "%s%s", field_number(window, "effect_added"),
        field_number(window, "effect_removed"), field_number(window, "effect_changed"),
        is_exact ? "" : " ", is_exact ? "" : accuracy);
}

static struct phrase cell_roas(const json_t *window)
{
    if (!*field_text(window, "roas_changed_at"))
        return (struct phrase){""};
    return phrase_format("%s: %" PRId64 " added, %" PRId64 " removed",
                         when_field(window, "roas_changed_at").text,
                         field_number(window, "roas_added"), field_number(window, "roas_removed"));
}

const struct column window_table[] = {
    {"WINDOW", .key = "window_id"},
    {"STARTED", "started_at", .is_time = true},
    {"ROUTER", .cell = cell_router},
    {"PEER", .cell = phrase_peer},
    {"FAMILY", .cell = phrase_family},
    {"KIND", .cell = cell_kind},
    {"STATE", .cell = cell_state, .colour = colour_of_state},
    {">DURATION", .cell = cell_duration},
    {"ACCURACY", .key = "accuracy"},
    {">STALE", .cell = cell_stale},
    {"EFFECT", .cell = cell_effect},
    {0},
};

const struct column open_window_table[] = {
    {"ROUTER", .cell = cell_router},
    {"PEER", .cell = phrase_peer},
    {"FAMILY", .cell = phrase_family},
    {"KIND", .cell = cell_kind},
    {">OPEN", .cell = phrase_open},
    {">STALE", .cell = cell_stale},
    {"PROGRESS", .cell = cell_progress, .colour = colour_of_progress},
    {0},
};

const struct column window_record[] = {
    {"router", .cell = phrase_router},
    {"peer", .cell = phrase_peer},
    {"family", .cell = phrase_family},
    {"kind", .cell = cell_kind},
    {"cause", .key = "cause"},
    {"scope", .key = "scope"},
    {"state", .cell = cell_state},
    {"progress", .cell = cell_progress},
    {"ROAs changed", .cell = cell_roas},
    {"requested", "requested_at", .is_time = true},
    {"answered after", .cell = cell_latency},
    {"started", "started_at", .is_time = true},
    {"ended", "ended_at", .is_time = true},
    {"duration", .cell = cell_duration},
    {"accuracy", .key = "accuracy"},
    {"routes before", .key = "routes_before"},
    {"sent again", .key = "refreshed"},
    {"changed", .key = "changed"},
    {"withdrawn", .key = "withdrawn"},
    {"added", .key = "added"},
    {"stale", .key = "stale"},
    {"purged", .key = "purged"},
    {0},
};

bool alert_is_critical(const json_t *alert)
{
    return field_is(alert, "severity", "critical");
}

static enum colour colour_of_alert(const json_t *alert)
{
    if (field_is_true(alert, "silenced") || field_is(alert, "state", "resolved"))
        return COLOUR_PLAIN;
    return alert_is_critical(alert) ? COLOUR_RED : COLOUR_YELLOW;
}

static struct phrase cell_alert_detail(const json_t *alert)
{
    return phrase_format("%s%s", field_text(alert, *field_text(alert, "sink") ? "sink" : "reason"),
                         field_is_true(alert, "silenced") ? " (silenced)" : "");
}

const struct column alert_table[] = {
    {"ALERT", "name", .colour = colour_of_alert},
    {"ROUTER", .cell = cell_router},
    {"PEER", .cell = phrase_peer},
    {"FAMILY", .cell = phrase_family},
    {">OPEN", .cell = phrase_open},
    {">STALE", .cell = phrase_stale},
    {"DETAIL", .cell = cell_alert_detail},
    {"FIRED", "fired_at", .is_time = true},
    {"ENDED", "resolved_at", .is_time = true},
    {"ENDED BY", .key = "resolution"},
    {0},
};
