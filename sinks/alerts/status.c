#include "sinks/alerts/status.h"

#include "support/memory.h"

bool alert_is_standing(const json_t *alert)
{
    return field_is(alert, "name", "router_lost") || field_is(alert, "name", "feed_silent") ||
           field_is(alert, "name", "peer_flapping") || field_is(alert, "name", "peer_down");
}

bool alert_is_silenced(const json_t *alert)
{
    return field_is_true(alert, "silenced");
}

struct phrase event_peer_key(const json_t *event)
{
    return phrase_format("%s %s %s", field_text(event, "router_id"), field_text(event, "peer"),
                         field_text(event, "peer_rd"));
}

struct phrase alert_subject_key(const json_t *alert)
{
    return phrase_format("%s %s %s %s %s", field_text(alert, "name"), event_peer_key(alert).text,
                         phrase_family(alert).text, field_text(alert, "direction"),
                         field_text(alert, "sink"));
}

enum alert_status alert_status_of(const json_t *alert)
{
    static const struct {
        const char *resolution;
        enum alert_status status;
    } meanings[] = {
        {"feed_lost", STATUS_UNSEEN}, {"peer_down", STATUS_UNSEEN},   {"timed_out", STATUS_EXPIRED},
        {"expired", STATUS_EXPIRED},  {"removed", STATUS_CLOSED},     {"forgotten", STATUS_CLOSED},
        {"disabled", STATUS_CLOSED},  {"unmonitored", STATUS_CLOSED},
    };

    if (field_is(alert, "state", "firing"))
        return STATUS_FIRING;
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (field_is(alert, "resolution", meanings[i].resolution))
            return meanings[i].status;
    return STATUS_RESOLVED;
}
