#include "collector/replay/rows.h"

#include <inttypes.h>

#include "parsers/nlri/nlri.h"
#include "support/clock.h"
#include "support/memory.h"

#define SUBJECT "ROUTER", "PEER", "FAMILY"

const char *const window_headings[] = {
    "STARTED (UTC)", SUBJECT,    "VIEW",      "KIND",     "CAUSE",   ">ID",
    "OUTCOME",       ">LATENCY", ">DURATION", ">BEFORE",  ">RESENT", ">WITHDRAWN",
    ">ADDED",        ">STALE",   ">PURGED",   "ACCURACY", "SCOPE",   NULL};
const char *const effect_headings[] = {"STARTED (UTC)", SUBJECT,        "VIEW",     "KIND",
                                       ">BEFORE",       ">AFTER",       ">ADDED",   ">REMOVED",
                                       ">CHANGED",      ">UNREACHABLE", "ACCURACY", NULL};
const char *const alert_headings[] = {"TIME (UTC)", SUBJECT, "ALERT", "STATE", "DETAIL", NULL};
const char *const anomaly_headings[] = {"TIME (UTC)", SUBJECT, "CODE", "DETAIL", NULL};

static void add_text(struct columns *table, const json_t *event, const char *field)
{
    columns_add(table, "%s", field_text(event, field));
}

static void add_number(struct columns *table, const json_t *event, const char *field)
{
    if (field_has_number(event, field))
        columns_add(table, "%" PRId64, field_number(event, field));
    else
        columns_add(table, "%s", "");
}

static void add_duration(struct columns *table, const json_t *event, const char *field)
{
    double duration_us = (double)field_number(event, field);

    if (!field_has_number(event, field))
        columns_add(table, "%s", "");
    else if (duration_us < SECOND)
        columns_add(table, "%.1f ms", duration_us / MILLISECOND);
    else
        columns_add(table, "%.1f s", duration_us / SECOND);
}

static void add_family(struct columns *table, const json_t *event)
{
    struct family family = {(uint16_t)field_number(event, "afi"),
                            (uint8_t)field_number(event, "safi")};
    const char *name = family_class_of(family)->name;

    if (field_has_number(event, "afi") && !name)
        columns_add(table, "%u/%u", family.afi, family.safi);
    else
        columns_add(table, "%s", name ? name : "");
}

/* The time to the second, then the columns of SUBJECT. */
static void begin_row(struct columns *table, const json_t *event, const char *time_field,
                      bool with_router)
{
    const char *time = field_text(event, time_field), *clock = strchr(time, 'T');
    const char *rd = field_text(event, "peer_rd");

    columns_add(table, "%.10s %.8s", time, clock ? clock + 1 : "");
    columns_add(table, "%s", with_router ? field_text(event, "router") : "");
    columns_add(table, "%s%s%s", field_text(event, "peer"), *rd ? " in " : "", rd);
    add_family(table, event);
}

void add_window_row(struct columns *table, const json_t *refresh_end, bool with_router)
{
    static const char *const counts[] = {"routes_before", "refreshed", "withdrawn",
                                         "added",         "stale",     "purged"};
    bool stalled = field_is_true(refresh_end, "stalled");
    bool scoped = json_array_size(json_object_get(refresh_end, "options")) > 0;

    begin_row(table, refresh_end, "started_at", with_router);
    add_text(table, refresh_end, "view");
    add_text(table, refresh_end, "kind");
    add_text(table, refresh_end, "cause");
    add_number(table, refresh_end, "refresh_id");
    columns_add(table, "%s%s", field_text(refresh_end, "outcome"), stalled ? ", stalled" : "");
    add_duration(table, refresh_end, "latency_us");
    add_duration(table, refresh_end, "duration_us");
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        add_number(table, refresh_end, counts[i]);
    add_text(table, refresh_end, "accuracy");
    columns_add(table, "%s", scoped ? field_text(refresh_end, "scope") : "");
}

void add_effect_row(struct columns *table, const json_t *effect, bool with_router)
{
    static const char *const counts[] = {"paths_before", "paths_after", "added",
                                         "removed",      "changed",     "unreachable"};

    begin_row(table, effect, "started_at", with_router);
    add_text(table, effect, "view");
    add_text(table, effect, "kind");
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        add_number(table, effect, counts[i]);
    add_text(table, effect, "accuracy");
}

void add_alert_row(struct columns *table, const json_t *alert, bool with_router)
{
    bool resolved = *field_text(alert, "resolution") != '\0';

    begin_row(table, alert, "time", with_router);
    add_text(table, alert, "name");
    add_text(table, alert, "state");
    add_text(table, alert, resolved ? "resolution" : "summary");
}

void add_anomaly_row(struct columns *table, const json_t *anomaly, bool with_router)
{
    int64_t suppressed = field_number(anomaly, "suppressed");

    begin_row(table, anomaly, "time", with_router);
    add_text(table, anomaly, "code");
    if (suppressed)
        columns_add(table, "%s (and %" PRId64 " like it before)", field_text(anomaly, "message"),
                    suppressed);
    else
        add_text(table, anomaly, "message");
}
