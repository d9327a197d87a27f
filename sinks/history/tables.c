#include "sinks/history/tables.h"

#include <stdio.h>

#include "support/clock.h"
#include "support/json.h"

extern const struct embedded_file embedded_migrations[];

#define TYPE(id) (1U << EVENT_##id)
#define WINDOW_TYPES (TYPE(REFRESH_BEGIN) | TYPE(REFRESH_PROGRESS) | TYPE(REFRESH_END))
#define OLD "time < $1"
#define LONG_DOWN "state = 'down' AND since < $1"

const struct history_table history_tables[HISTORY_TABLE_COUNT] = {
    {"peer_events", TYPE(PEER_UP) | TYPE(PEER_SEEN) | TYPE(PEER_DOWN) | TYPE(PEER_LOST), false,
     OLD},
    {"forgotten_tables", TYPE(TABLE_FORGOTTEN), false, OLD},
    {"router_events", TYPE(ROUTER_UP) | TYPE(ROUTER_DOWN), false, OLD},
    {"statistics", TYPE(STATS), false, OLD},
    {"end_of_rib", TYPE(END_OF_RIB), false, OLD},
    {"notifications", TYPE(NOTIFICATION), false, OLD},
    {"refresh_requests", TYPE(REFRESH_REQUEST), false, OLD},
    {"refresh_windows", WINDOW_TYPES, true, "started_at < $1 AND ended_at < $1"},
    {"refresh_progress", WINDOW_TYPES, false, OLD},
    {"purged_routes", TYPE(ROUTE), false, OLD},
    {"window_changes", TYPE(WINDOW_CHANGE), false, OLD},
    {"window_effects", TYPE(WINDOW_EFFECT), false, OLD},
    {"anomalies", TYPE(ANOMALY), false, OLD},
    {"alert_events", TYPE(ALERT), false, OLD},
    {"gaps", TYPE(GAP), false, OLD},
    {"stored_samples", TYPE(SAMPLE), false,
     "hourly AND time < $1 OR NOT hourly AND time < greatest($1, now() - interval '2 days')"},
    {"routers", 0, false, LONG_DOWN},
    {"peers", 0, false, LONG_DOWN},
    {"alerts", 0, false, "fired_at < $1 AND resolved_at < $1"},
};

void history_put_row(struct buffer *out, struct cursor event, const char *collector,
                     uint64_t sequence)
{
    json_open(out, NULL);
    json_text(out, "collector", collector);
    json_number(out, "sequence", sequence);
    cursor_skip(&event, 1); /* its opening brace */
    buffer_put_u8(out, ',');
    buffer_put(out, event.data, event.length);
}

const struct embedded_file *history_migration(const char *dialect, unsigned version)
{
    char start[64];

    snprintf(start, sizeof start, "schema/migrations/%s/%03u_", dialect, version);
    for (const struct embedded_file *file = embedded_migrations; file->path; file++)
        if (strncmp(file->path, start, strlen(start)) == 0)
            return file;
    return NULL;
}

unsigned history_latest_version(const char *dialect)
{
    unsigned version = 0;

    while (history_migration(dialect, version + 1))
        version++;
    return version;
}

int64_t history_next_expiry(int64_t retention_us)
{
    bool soon = retention_us && retention_us < 60 * SECOND;

    return monotonic_us() + (soon ? retention_us : 60 * SECOND);
}
