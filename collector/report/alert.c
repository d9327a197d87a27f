#include "collector/report/alert.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "collector/report/route_list.h"
#include "sinks/alerts/status.h"
#include "sinks/event/values_json.h"
#include "support/clock.h"
#include "support/memory.h"

/* Critical: the router holds routes that it should not, has just lost many, or cannot be seen. An
 * operator who asks for `peer_down` means to be woken by it. */
static bool is_critical(enum alert_name name)
{
    return name == ALERT_STALLED_EORR || name == ALERT_MASS_PURGE ||
           name == ALERT_ROUTES_SURVIVED_PURGE || name == ALERT_ROUTES_LOST ||
           name == ALERT_ROUTER_LOST || name == ALERT_FEED_SILENT || name == ALERT_PEER_DOWN;
}

void figure_write(struct buffer *out, const char *key, struct figure figure)
{
    if (figure.given)
        json_signed(out, key, figure.value);
}

static void write_state(struct alert *alert, bool firing, struct buffer *out)
{
    if (alert->update)
        alert->update(alert);
    json_id(out, "alert_id", alert->series, "a", alert->number);
    json_text(out, "name", alert_names[alert->name]);
    json_text(out, "state", firing ? "firing" : "resolved");
    json_text(out, "severity", is_critical(alert->name) ? "critical" : "warning");
    json_text(out, "reason", alert->reason);
    json_text(out, "summary", alert->summary);
    json_time(out, "fired_at", alert->fired_at);
    json_window_id(out, alert->source, alert->window);
    json_text(out, "direction", alert->source.family ? direction_name(alert->direction) : NULL);
    figure_write(out, "open_us", alert->open_us);
    figure_write(out, "routes_before", alert->routes_before);
    figure_write(out, "stale", alert->stale);
    figure_write(out, "count", alert->count);
    figure_write(out, "unreachable", alert->unreachable);
    route_list_write(alert->routes, "routes", out);
    muting_write(&alert->muting, firing, out);
}

void alert_write(struct alert *alert, struct buffer *out)
{
    write_state(alert, true, out);
}

static bool review_muting(struct alert *alert)
{
    const struct reporter *reporter = alert->source.reporter;
    const struct peer_label *peer = alert->source.peer;

    return muting_review(&alert->muting, reporter->silences,
                         (struct alert_subject){alert_names[alert->name], &reporter->emitter.router,
                                                peer ? &peer->fields : NULL});
}

static void report_firing(struct alert *alert)
{
    alert_write(alert, event_begin(alert->source, EVENT_ALERT));
    event_end(alert->source);
}

void alert_review_silence(struct alert *alert)
{
    if (review_muting(alert))
        report_firing(alert);
}

void alert_fire(struct alert *alert, const char *summary, ...)
{
    struct reporter *reporter = alert->source.reporter;
    char sentence[768];
    va_list arguments;

    va_start(arguments, summary);
    vsnprintf(sentence, sizeof sentence, summary, arguments);
    va_end(arguments);
    alert->summary = must_strdup(sentence);
    alert->series = reporter->alert_series;
    alert->number = ++reporter->alerts_fired;
    alert->muting = (struct muting){0};
    alert->fired_at = reporter->emitter.time_us;
    list_append(&reporter->alerts, &alert->link);
    reporter->tally.alerts[alert->name]++;
    review_muting(alert);
    report_firing(alert);
}

void alert_resolve(struct alert *alert, const char *resolution)
{
    struct reporter *reporter = alert->source.reporter;

    if (!alert->number)
        return;
    struct buffer *out = event_begin(alert->source, EVENT_ALERT);
    write_state(alert, false, out);
    json_time(out, "resolved_at", reporter->emitter.time_us);
    json_text(out, "resolution", resolution);
    event_end(alert->source);
    alert_leave_firing(alert);
}

void alert_leave_firing(struct alert *alert)
{
    if (!alert->number)
        return;
    list_remove(&alert->source.reporter->alerts, &alert->link);
    free(alert->summary);
    alert->summary = NULL;
    alert->number = 0;
}

void alert_move(struct alert *alert, struct event_source source)
{
    if (alert->number && alert->source.reporter != source.reporter) {
        reporter_flush(alert->source.reporter); /* so that its end cannot pass its beginning */
        list_remove(&alert->source.reporter->alerts, &alert->link);
        list_append(&source.reporter->alerts, &alert->link);
    }
    alert->source = source;
}

static const char *text_or_null(const json_t *event, const char *key)
{
    return json_string_value(json_object_get(event, key));
}

static struct peer_label read_peer_label(const json_t *event, const struct event_peer *fields)
{
    struct peer_label label = {.fields = *fields,
                               .description = text_or_null(event, "peer_description"),
                               .vrf = text_or_null(event, "peer_vrf")};

    event_id_parse(field_text(event, "peer_id"), "p", &(uint64_t){0}, &label.number);
    for (uint8_t type = 0; peer_type_names[type]; type++)
        if (field_is(event, "peer_type", peer_type_names[type]))
            label.type = type;
    return label;
}

/* A reason is a constant, which outlasts the stored event. */
static const char *read_reason(const json_t *event)
{
    static const char *const reasons[] = {"disconnected", "not_back", "no_statistics",
                                          "all_stalled",  "down",     "too_frequent"};

    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (field_is(event, "reason", reasons[i]))
            return reasons[i];
    return NULL;
}

bool stored_alert_read(const struct record *event, struct stored_alert *stored)
{
    json_t *members = object_parse(event->json);
    struct alert *alert = &stored->alert;

    *stored =
        (struct stored_alert){.peer = read_peer_label(members, event->peer), .event = members};
    while (alert->name < ALERT_COUNT && !field_is(members, "name", alert_names[alert->name]))
        alert->name++;
    alert->reason = read_reason(members);
    alert->count =
        (struct figure){field_has_number(members, "count"), field_number(members, "count")};
    alert->muting = (struct muting){hex_id_parse(field_text(members, "silence_id")),
                                    .told = !alert_is_silenced(members)};
    return alert_is_standing(members) &&
           time_parse(field_text(members, "fired_at"), &alert->fired_at) &&
           event_id_parse(field_text(members, "alert_id"), "a", &alert->series, &alert->number);
}

void stored_alert_free(struct stored_alert *stored)
{
    json_decref(stored->event);
}

void alert_resume(struct alert *alert, const struct stored_alert *stored)
{
    struct event_source source = alert->source;

    *alert = stored->alert;
    alert->source = source;
    alert->summary = must_strdup(field_text(stored->event, "summary"));
    list_append(&source.reporter->alerts, &alert->link);
}
