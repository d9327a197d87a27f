/* /api/v1/durations: how long completed windows took, by kind. It is one pass over the index
 * refresh_windows_completed, which holds all that the usual filters ask about. */
#include "collector/http/csv_columns.h"
#include "collector/http/history_queries.h"
#include "collector/http/merged_list.h"
#include "collector/http/paths.h"
#include "collector/http/stored_list.h"
#include "collector/report/names.h"

static void add_percentile(struct query *query, unsigned percent)
{
    if (query->for_sqlite)
        buffer_format(&query->sql, ", nearest_rank(duration_us, %u)", percent);
    else
        buffer_format(&query->sql, ", percentile_disc(0.%02u) WITHIN GROUP (ORDER BY duration_us)",
                      percent);
    buffer_format(&query->sql, " AS p%u_us", percent);
}

/* The index starts with the kind, so naming every kind lets a query go straight to its period. */
static void add_period(struct query *query, const char *since)
{
    for (size_t kind = 0; kind < WINDOW_KIND_COUNT; kind++)
        query_add(query, kind ? ", ?" : " AND kind IN (?", window_kind_names[kind]);
    query_add(query, ") AND ended_at >= ?", since);
}

void answer_durations(struct request *request)
{
    const char *since = parameter_text(&request->parameters, BY_SINCE);
    struct query query = history_query_begin(request);
    struct items kinds = {0};

    buffer_put_text(&query.sql, "SELECT kind, count(*) AS count, min(duration_us) AS min_us");
    add_percentile(&query, 50);
    add_percentile(&query, 90);
    add_percentile(&query, 99);
    buffer_put_text(&query.sql, ", max(duration_us) AS max_us");
    stored_add_source(&query, request, &window_records, "refresh_windows_completed");
    if (since)
        add_period(&query, since);
    buffer_put_text(&query.sql, " AND outcome = 'completed' GROUP BY kind ORDER BY kind");
    history_query(request, &query, &kinds);
    request_answer_list(request, &kinds, duration_columns);
}
