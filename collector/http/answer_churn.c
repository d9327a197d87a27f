/* /api/v1/churn: the prefixes or the peers with the most changes in a period. */
#include "collector/http/csv_columns.h"
#include "collector/http/history_queries.h"
#include "collector/http/past_page.h"
#include "collector/http/paths.h"
#include "collector/http/route_parameters.h"

#define USUAL_PERIOD (3600 * SECOND)

#define COUNT_OF_CHANGE(change) "count(*) FILTER (WHERE change = '" change "') AS " change ", "
#define COUNTS                                                                  \
    "count(*) AS changes, " COUNT_OF_CHANGE("added") COUNT_OF_CHANGE("changed") \
        COUNT_OF_CHANGE("removed") "max(time) AS last_at "
#define PEER                                                                           \
    "router_id, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_vrf, " \
    "peer_description"

void answer_churn(struct request *request)
{
    const struct parameters *parameters = &request->parameters;
    const struct parameter_value *of = parameters->of;
    int64_t until_us = of[BY_UNTIL].given ? (int64_t)of[BY_UNTIL].number : clock_now().wall_us;
    int64_t since_us = of[BY_SINCE].given ? (int64_t)of[BY_SINCE].number : until_us - USUAL_PERIOD;
    bool by_peer = parameter_is(parameters, RANKED_BY, "peer");
    struct query query = history_query_begin(request);
    struct buffer caveats = {0};
    struct items items = {0};
    char since[TIME_TEXT_SIZE];

    request->caveats = &caveats;
    if (period_begin(request, since_us)) {
        buffer_put_text(&query.sql, by_peer
                                        ? "SELECT " PEER ", count(DISTINCT prefix) AS prefixes, "
                                        : "SELECT prefix, rd, count(DISTINCT router_id || peer || "
                                          "coalesce(peer_rd, '')) AS peers, ");
        query_add(&query, COUNTS "FROM stored_change_details WHERE time >= ?",
                  time_format(since_us, since));
        query_add(&query, " AND time < ?", parameter_text(parameters, BY_UNTIL));
        query_add_tables(&query, parameters);
        buffer_format(&query.sql, " %s ORDER BY changes DESC, last_at DESC, 1, 2 LIMIT %zu",
                      by_peer            ? "GROUP BY " PEER
                      : query.for_sqlite ? "AND +prefix IS NOT NULL GROUP BY +prefix, rd"
                                         : "AND prefix IS NOT NULL GROUP BY prefix, rd",
                      (size_t)of[PAGE_LIMIT].number);
        history_query(request, &query, &items);
    }
    if (request_goes_on(request))
        request_answer_list(request, &items, by_peer ? peer_churn_columns : prefix_churn_columns);
    items_free(&items);
    request->caveats = NULL;
    buffer_free(&caveats);
}
