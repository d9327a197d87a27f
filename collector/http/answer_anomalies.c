/* /api/v1/anomalies, which only history has. */
#include "collector/http/csv_columns.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"

const struct record_type anomaly_records = {
    .table = "anomalies",
    .columns = "id, time, " RECORD_SUBJECT ", code, message, hex, suppressed",
    .id = "id",
    .began = "time",
    .ended = "time",
};

void answer_anomalies(struct request *request)
{
    merged_list_answer(request, &anomaly_records, anomaly_columns);
}
