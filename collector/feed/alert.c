#include "collector/feed/feed.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "support/memory.h"

const char *const alert_names[] = {ALERTS(AS_NAME) NULL};

/* Critical: the router holds routes that it should not, or has just lost many. */
static bool is_critical(enum alert_name name)
{
    return name == ALERT_STALLED_EORR || name == ALERT_MASS_PURGE ||
           name == ALERT_ROUTES_SURVIVED_PURGE;
}

static void write_state(const struct alert *alert, const char *state, struct buffer *out)
{
    json_id(out, "alert_id", alert->about.feed->emitter.router.connection, "a", alert->number);
    json_text(out, "name", alert_names[alert->name]);
    json_text(out, "state", state);
    json_text(out, "severity", is_critical(alert->name) ? "critical" : "warning");
    json_text(out, "reason", alert->reason);
    json_text(out, "summary", alert->summary);
    json_time(out, "fired_at", alert->fired_at);
    alert->describe(alert, out);
}

void alert_write(const struct alert *alert, struct buffer *out)
{
    write_state(alert, "firing", out);
}

void alert_fire(struct alert *alert, const char *summary, ...)
{
    struct feed *feed = alert->about.feed;
    char sentence[512];
    va_list arguments;

    va_start(arguments, summary);
    vsnprintf(sentence, sizeof sentence, summary, arguments);
    va_end(arguments);
    alert->summary = must_strdup(sentence);
    alert->number = ++feed->alerts_fired;
    alert->fired_at = feed->emitter.time_us;
    list_append(&feed->alerts, &alert->link);
    feed->tally.alerts[alert->name]++;
    alert_write(alert, event_begin(alert->about, EVENT_ALERT));
    event_end(feed);
}

void alert_resolve(struct alert *alert, const char *resolution)
{
    struct feed *feed = alert->about.feed;

    if (!alert->number)
        return;
    struct buffer *out = event_begin(alert->about, EVENT_ALERT);
    write_state(alert, "resolved", out);
    json_time(out, "resolved_at", feed->emitter.time_us);
    json_text(out, "resolution", resolution);
    event_end(feed);
    list_remove(&feed->alerts, &alert->link);
    free(alert->summary);
    alert->summary = NULL;
    alert->number = 0;
}
