#include "sinks/sqlite/old_rows.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "sinks/sqlite/log_locks.h"
#include "support/clock.h"
#include "support/memory.h"

#define OLD "time < $1"
#define EVENTS(table) table, table, "rowid", "time", .over = OLD
#define LONG_DOWN(table) table, table, "rowid", "since", .over = "state = 'down' AND since < $1"

const struct row_kind row_kinds[ROW_KIND_COUNT] = {
    {EVENTS("statistics"), .is_statistics = true}, /* a table until version 4 */
    {"statistics", "stored_whole_reports", "rowid", "time", OLD, .is_statistics = true},
    {"statistics", "stored_report_readings", "time, series, sequence", "time", OLD,
     .is_statistics = true},
    {"statistics", "stored_report_series", "series", "series",
     "NOT EXISTS (SELECT 1 FROM stored_report_readings r WHERE r.series = "
     "stored_report_series.series)",
     .is_statistics = true, .is_uncounted = true},
    {EVENTS("end_of_rib")},
    {"samples", "stored_samples", "rowid", "time", "hourly = 0 AND " OLD, .is_fine_samples = true},
    {EVENTS("window_changes")},
    {"route_changes", "stored_changes", "rowid", "time", OLD, .is_route_changes = true},
    {EVENTS("refresh_progress")},
    {EVENTS("anomalies")},
    {EVENTS("purged_routes")},
    {"hourly_samples", "stored_samples", "rowid", "time", .over = "hourly = 1 AND " OLD},
    {EVENTS("refresh_requests")},
    {EVENTS("notifications")},
    {EVENTS("forgotten_tables")},
    {"stored_sessions", "stored_sessions", "rowid", "down_at", "down_at < $1",
     .is_uncounted = true},
    {EVENTS("peer_events")},
    {LONG_DOWN("peers")},
    {EVENTS("router_events")},
    {LONG_DOWN("routers")},
    {EVENTS("gaps")},
    {EVENTS("alert_events")},
    {"refresh_windows", "refresh_windows", "rowid", "started_at",
     "started_at < $1 AND ended_at < $1", .is_precious = true},
    /* An effect goes with its window, by a trigger. These are the ones that have none. */
    {"window_effects", "window_effects", "rowid", "time",
     OLD " AND NOT EXISTS (SELECT 1 FROM refresh_windows w "
         "WHERE w.window_id = window_effects.window_id)",
     .is_precious = true},
    {"alerts", "alerts", "rowid", "fired_at", "fired_at < $1 AND resolved_at < $1",
     .is_precious = true},
};

/* Frees `sql`. */
static bool run_delete(struct history_file *file, const struct row_kind *kind, char *sql,
                       const char *cutoff, int64_t *removed, struct error *error)
{
    int64_t exists = 0;
    bool done =
        history_file_query(file, "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = $1",
                           (const char *[]){kind->table, NULL}, &exists, error);

    *removed = 0;
    if (done && exists) {
        done = log_begin(file, error) &&
               history_file_query(file, sql, (const char *[]){cutoff, NULL}, NULL, error);
        int changes = sqlite3_changes(file->db);
        done = done && log_commit(file, error);
        *removed = done ? changes : 0;
        log_roll_back(file);
    }
    free(sql);
    return done;
}

bool old_rows_remove(struct history_file *file, const struct row_kind *kind, int64_t before_us,
                     int64_t limit, int64_t *removed, struct error *error)
{
    char cutoff[TIME_TEXT_SIZE];
    char *sql = must_format(
        "DELETE FROM %s WHERE (%s) IN (SELECT %s FROM %s WHERE %s ORDER BY %s LIMIT %" PRId64 ")",
        kind->table, kind->key, kind->key, kind->table, kind->over, kind->age, limit);

    return run_delete(file, kind, sql, time_format(before_us, cutoff), removed, error);
}

bool old_rows_remove_all(struct history_file *file, const struct row_kind *kind, int64_t *removed,
                         struct error *error)
{
    *removed = 0;
    return strcmp(kind->over, OLD) != 0 ||
           run_delete(file, kind, must_format("DELETE FROM %s", kind->table), NULL, removed, error);
}
