/* /api/v1/alerts: those that are firing, and those that history has. */
#include "collector/http/csv_columns.h"
#include "collector/http/live_state.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"

static const struct narrow_index narrow_indexes[] = {
    {"alerts_window", BY_WINDOW, NULL},
    {"alerts_name", BY_NAME, NULL},
    {"alerts_router_id", BY_ROUTER_ID, NULL},
    {0},
};

const struct record_type alert_records = {
    .table = "alerts",
    .columns = "alert_id, " RECORD_SUBJECT
               ", name, severity, reason, summary, fired_at, resolved_at, resolution, "
               "window_id, direction, open_us, routes_before, stale, count, unreachable, sink, "
               "silenced, silence_id",
    .id = "alert_id",
    .began = "fired_at",
    .ended = "resolved_at",
    .narrow_indexes = narrow_indexes,
    .time_index = "alerts_fired",
    .list_live = live_alerts,
    .just_ended = JUST_ENDED_ALERTS,
    .state_parameter = BY_ALERT_STATE,
    .live_state = "firing",
    .gone_state = "resolved",
    .stored_state = "resolved",
    .bulky = "routes",
};

void answer_alerts(struct request *request)
{
    merged_list_answer(request, &alert_records, alert_columns);
}
