#include "collector/report/window_report.h"

#include "collector/report/route_list.h"
#include "collector/roas/current.h"
#include "sinks/event/values_json.h"

void window_details_of_options(struct buffer *details, const struct bgp_refresh *borr)
{
    bgp_refresh_describe_options(borr, JSON_FIELDS(details));
}

void window_details_of_request(struct buffer *details, struct event_source source, uint64_t request,
                               int64_t requested_us, int64_t latency_us)
{
    json_id(details, "request_id", source.reporter->emitter.router.connection, "", request);
    json_time(details, "requested_at", requested_us);
    json_signed(details, "latency_us", latency_us);
}

static void write_counts(const struct window_counts *counts, struct buffer *out)
{
    json_number(out, "routes_before", counts->routes_before);
    json_number(out, "refreshed", counts->refreshed);
    json_number(out, "changed", counts->changed);
    json_number(out, "withdrawn", counts->withdrawn);
    json_number(out, "stale", counts->stale);
    json_number(out, "added", counts->added);
    json_number(out, "purged", counts->purged);
}

static void write_kind_and_view(enum window_kind kind, enum view view, struct buffer *out)
{
    json_text(out, "direction", direction_name(view_direction(view)));
    json_text(out, "kind", window_kind_names[kind]);
    json_text(out, "view", view_names[view]);
}

/* A router that validates asks for its peers' routes again when the ROAs change (RFC 9324). */
static void write_roa_change(const struct window_report *window, struct buffer *out)
{
    struct roa_change change = roas_change_before(window->started_us);

    if (!change.wall_us || window->kind == WINDOW_INITIAL ||
        !family_has_validity(*window->source.family))
        return;
    json_time(out, "roas_changed_at", change.wall_us);
    json_number(out, "roas_added", change.added);
    json_number(out, "roas_removed", change.removed);
}

void window_report_write(const struct window_report *window, struct buffer *out)
{
    const struct window_counts *counts = window->counts;

    json_window_id(out, window->source, window->number);
    write_kind_and_view(window->kind, window->view, out);
    json_text(out, "scope", window->scope);
    json_text(out, "cause", window->cause);
    json_text(out, "accuracy", accuracy_names[window->accuracy]);
    if (counts)
        write_counts(counts, out);
    if (counts && window->kind == WINDOW_INFERRED)
        json_double(out, "resent_share", (double)counts->refreshed / (double)counts->routes_before);
    json_time(out, "started_at", window->started_us);
    json_time(out, "last_progress_at", window->last_progress_us);
    json_signed(out, "open_us", window->open_us);
    json_bool(out, "stalled", window->stalled);
    write_roa_change(window, out);
    json_raw(out, NULL, window->details->data, window->details->length);
    route_list_write(window->stale_routes, "stale_routes", out);
}

void report_window(const struct window_report *window, enum event_type type)
{
    window_report_write(window, event_begin(window->source, type));
    event_end(window->source);
}

void report_window_end(const struct window_report *window, enum outcome outcome, int64_t ended_us,
                       int64_t duration_us)
{
    struct buffer *out = event_begin(window->source, EVENT_REFRESH_END);

    window_report_write(window, out);
    json_text(out, "outcome", outcome_names[outcome]);
    json_time(out, "ended_at", ended_us);
    json_signed(out, "duration_us", duration_us);
    event_end(window->source);
}

void report_refresh_request(struct event_source source, enum direction direction,
                            const struct bgp_refresh *request, const char *scope)
{
    struct buffer *out = event_begin(source, EVENT_REFRESH_REQUEST);

    json_text(out, "direction", direction_name(direction));
    bgp_refresh_describe(request, JSON_FIELDS(out));
    json_text(out, "scope", scope);
    event_end(source);
}

void report_effect(const struct effect_report *effect)
{
    struct buffer *out = event_begin(effect->source, EVENT_WINDOW_EFFECT);

    json_window_id(out, effect->source, effect->window);
    write_kind_and_view(effect->kind, effect->view, out);
    json_text(out, "accuracy", accuracy_names[effect->accuracy]);
    json_number(out, "paths_before", effect_paths_before(effect));
    json_number(out, "paths_after", effect->paths_after);
    json_number(out, "added", effect->added);
    json_number(out, "removed", effect->removed);
    json_number(out, "changed", effect->changed);
    json_number(out, "unreachable", effect->unreachable);
    if (effect->knows_validity)
        json_number(out, "removed_invalid", effect->removed_invalid);
    json_time(out, "started_at", effect->started_us);
    json_time(out, "settled_at", effect->settled_us);
    event_end(effect->source);
}
