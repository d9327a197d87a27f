/* /api/v1/windows: those that are open, and those that history has. */
#include "collector/http/csv_columns.h"
#include "collector/http/effects.h"
#include "collector/http/live_state.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"

static const struct narrow_index narrow_indexes[] = {
    {"sqlite_autoindex_refresh_windows_1", BY_WINDOW, NULL},
    {"refresh_windows_peer_id", BY_PEER_ID, NULL},
    {"refresh_windows_peer", BY_PEER, NULL},
    {"refresh_windows_stalled", BY_STALLED, "false"},
    {"refresh_windows_peer_asn", BY_PEER_ASN, NULL},
    {"refresh_windows_router_id", BY_ROUTER_ID, NULL},
    {"refresh_windows_router", BY_ROUTER, NULL},
    {"refresh_windows_router_name", BY_ROUTER_NAME, NULL},
    {"refresh_windows_outcome", BY_OUTCOME, "completed"},
    {0},
};

const struct record_type window_records = {
    .table = "refresh_windows",
    .columns = "window_id, " RECORD_SUBJECT
               ", kind, direction, view, refresh_id, flags, options, scope, accuracy, "
               "routes_before, refreshed, changed, withdrawn, stale, added, purged, started_at, "
               "last_progress_at, open_us, request_id, requested_at, latency_us, stalled, outcome, "
               "ended_at, duration_us, resent_share, cause, "
               "roas_changed_at, roas_added, roas_removed",
    .id = "window_id",
    .began = "started_at",
    .ended = "ended_at",
    .narrow_indexes = narrow_indexes,
    .time_index = "refresh_windows_started",
    .kind_index = "refresh_windows_kind",
    .indexes_words = true,
    .complete = windows_add_effects,
    .list_live = live_windows,
    .just_ended = JUST_ENDED_WINDOWS,
    .state_parameter = BY_WINDOW_STATE,
    .live_state = "open",
    .gone_state = "ending",
    .stored_state = "ended",
    .bulky = "stale_routes",
};

void answer_windows(struct request *request)
{
    merged_list_answer(request, &window_records, window_columns);
}
