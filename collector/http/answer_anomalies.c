/* /api/v1/anomalies, which only history has. */
#include "collector/http/csv_columns.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"

static const struct narrow_index narrow_indexes[] = {
    {"anomalies_peer", BY_PEER, NULL},
    {"anomalies_connection", BY_CONNECTION, NULL},
    {"anomalies_router_id", BY_ROUTER_ID, NULL},
    {0},
};

const struct record_type anomaly_records = {
    .table = "anomalies",
    .columns = "id, time, " RECORD_SUBJECT ", code, message, hex, suppressed",
    .id = "id",
    .began = "time",
    .ended = "time",
    .narrow_indexes = narrow_indexes,
    .time_index = "anomalies_time",
};

void answer_anomalies(struct request *request)
{
    merged_list_answer(request, &anomaly_records, anomaly_columns);
}
