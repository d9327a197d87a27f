/* /api/v1/windows: those that are open, and those that history has. */
#include "collector/http/csv_columns.h"
#include "collector/http/live_state.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"

const struct record_type window_records = {
    .table = "refresh_windows",
    .columns = "window_id, " RECORD_SUBJECT
               ", kind, direction, view, refresh_id, flags, options, scope, accuracy, "
               "routes_before, refreshed, changed, withdrawn, stale, added, purged, started_at, "
               "last_progress_at, open_us, request_id, requested_at, latency_us, stalled, outcome, "
               "ended_at, duration_us, resent_share",
    .id = "window_id",
    .began = "started_at",
    .ended = "ended_at",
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
