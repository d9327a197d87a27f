#include "collector/report/alert.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "collector/report/route_list.h"
#include "sinks/event/values_json.h"
#include "support/memory.h"

/* Critical: the router holds routes that it should not, or has just lost many. */
static bool is_critical(enum alert_name name)
{
    return name == ALERT_STALLED_EORR || name == ALERT_MASS_PURGE ||
           name == ALERT_ROUTES_SURVIVED_PURGE || name == ALERT_ROUTES_LOST;
}

static void write_figure(struct buffer *out, const char *key, struct figure figure)
{
    if (figure.given)
        json_signed(out, key, figure.value);
}

static void write_state(struct alert *alert, const char *state, struct buffer *out)
{
    if (alert->update)
        alert->update(alert);
    json_id(out, "alert_id", alert->source.reporter->emitter.router.connection, "a", alert->number);
    json_text(out, "name", alert_names[alert->name]);
    json_text(out, "state", state);
    json_text(out, "severity", is_critical(alert->name) ? "critical" : "warning");
    json_text(out, "reason", alert->reason);
    json_text(out, "summary", alert->summary);
    json_time(out, "fired_at", alert->fired_at);
    json_window_id(out, alert->source, alert->window);
    json_text(out, "direction", alert->source.family ? direction_name(alert->direction) : NULL);
    write_figure(out, "open_us", alert->open_us);
    write_figure(out, "routes_before", alert->routes_before);
    write_figure(out, "stale", alert->stale);
    write_figure(out, "count", alert->count);
    write_figure(out, "unreachable", alert->unreachable);
    route_list_write(alert->routes, "routes", out);
}

void alert_write(struct alert *alert, struct buffer *out)
{
    write_state(alert, "firing", out);
}

void alert_fire(struct alert *alert, const char *summary, ...)
{
    struct reporter *reporter = alert->source.reporter;
    char sentence[512];
    va_list arguments;

    va_start(arguments, summary);
    vsnprintf(sentence, sizeof sentence, summary, arguments);
    va_end(arguments);
    alert->summary = must_strdup(sentence);
    alert->number = ++reporter->alerts_fired;
    alert->fired_at = reporter->emitter.time_us;
    list_append(&reporter->alerts, &alert->link);
    reporter->tally.alerts[alert->name]++;
    alert_write(alert, event_begin(alert->source, EVENT_ALERT));
    event_end(alert->source);
}

void alert_resolve(struct alert *alert, const char *resolution)
{
    struct reporter *reporter = alert->source.reporter;

    if (!alert->number)
        return;
    struct buffer *out = event_begin(alert->source, EVENT_ALERT);
    write_state(alert, "resolved", out);
    json_time(out, "resolved_at", reporter->emitter.time_us);
    json_text(out, "resolution", resolution);
    event_end(alert->source);
    list_remove(&reporter->alerts, &alert->link);
    free(alert->summary);
    alert->summary = NULL;
    alert->number = 0;
}
