/* /api/v1/durations: how long completed windows took, by kind. */
#include "collector/http/csv_columns.h"
#include "collector/http/history_queries.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"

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
    merged_list_add_source(&query, &window_records, &request->parameters);
    buffer_put_text(&query.sql,
                    " AND outcome = 'completed') AS ranked GROUP BY kind ORDER BY kind");
    history_query(request, &query, &kinds);
    request_answer_list(request, &kinds, duration_columns);
}
