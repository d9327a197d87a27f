/* The lists that reach into history: windows, alerts, anomalies and durations. */
#include "collector/http/archive.h"
#include "collector/http/columns.h"
#include "collector/http/live.h"
#include "collector/http/records.h"
#include "collector/http/resources.h"

#define SUBJECT                                                                                   \
    "connection_id, source, router, router_name, peer_id, peer, peer_asn, peer_rd, peer_bgp_id, " \
    "peer_type, afi, safi"

const struct record_type window_records = {
    .table = "refresh_windows",
    .columns = "window_id, " SUBJECT
               ", kind, direction, view, refresh_id, flags, options, scope, accuracy, "
               "routes_before, refreshed, changed, withdrawn, stale, added, purged, started_at, "
               "last_progress_at, open_us, request_id, requested_at, latency_us, stalled, outcome, "
               "ended_at, duration_us, resent_share",
    .id = "window_id",
    .began = "started_at",
    .ended = "ended_at",
    .list_live = live_windows,
    .recent = RECENT_WINDOWS,
    .state_parameter = BY_WINDOW_STATE,
    .live_state = "open",
    .gone_state = "ending",
    .stored_state = "ended",
    .bulky = "stale_routes",
};

const struct record_type alert_records = {
    .table = "alerts",
    .columns = "alert_id, " SUBJECT
               ", name, severity, reason, summary, fired_at, resolved_at, resolution, "
               "window_id, direction, open_us, routes_before, stale, count, sink",
    .id = "alert_id",
    .began = "fired_at",
    .ended = "resolved_at",
    .list_live = live_alerts,
    .recent = RECENT_ALERTS,
    .state_parameter = BY_ALERT_STATE,
    .live_state = "firing",
    .gone_state = "resolved",
    .stored_state = "resolved",
    .bulky = "routes",
};

const struct record_type anomaly_records = {
    .table = "anomalies",
    .columns = "id, time, " SUBJECT ", code, message, hex, suppressed",
    .id = "id",
    .began = "time",
    .ended = "time",
};

/* An export is fetched a page at a time, so that only its CSV is ever held whole. */
static void answer_records(struct request *request, const struct record_type *type,
                           const char *const *columns)
{
    uint64_t *limit = &request->parameters.of[PAGE_LIMIT].number, left = *limit;

    do {
        struct items records = {0};

        if (request->next[0])
            parameter_set(&request->parameters, PAGE_AFTER_RECORD, request->next);
        request->next[0] = '\0';
        *limit = left < PAGE_MAXIMUM ? left : PAGE_MAXIMUM;
        left -= *limit;
        records_collect(request, type, &records);
        request_answer_list(request, &records, columns);
    } while (left && request->next[0] && request->status == MHD_HTTP_OK);
}

void answer_windows(struct request *request)
{
    answer_records(request, &window_records, window_columns);
}

void answer_alerts(struct request *request)
{
    answer_records(request, &alert_records, alert_columns);
}

void answer_anomalies(struct request *request)
{
    answer_records(request, &anomaly_records, anomaly_columns);
}

/* By nearest rank, since SQLite has no percentile function. */
void answer_durations(struct request *request)
{
    struct query query = {0};
    struct items kinds = {0};

    buffer_put_text(&query.sql,
                    "SELECT kind, count(*) AS count, min(duration_us) AS min_us,"
                    " min(CASE WHEN place * 100 >= total * 50 THEN duration_us END) AS p50_us,"
                    " min(CASE WHEN place * 100 >= total * 90 THEN duration_us END) AS p90_us,"
                    " min(CASE WHEN place * 100 >= total * 99 THEN duration_us END) AS p99_us,"
                    " max(duration_us) AS max_us "
                    "FROM (SELECT kind, duration_us, count(*) OVER (PARTITION BY kind) AS total,"
                    " row_number() OVER (PARTITION BY kind ORDER BY duration_us) AS place");
    records_add_source(&query, &window_records, &request->parameters);
    buffer_put_text(&query.sql,
                    " AND outcome = 'completed') AS ranked GROUP BY kind ORDER BY kind");
    archive_select(request, &query, &kinds);
    request_answer_list(request, &kinds, duration_columns);
}
