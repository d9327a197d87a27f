/* /api/v1/routes: every path for a prefix, searched in the routers' tables as they are now. */
#include "collector/http/csv_columns.h"
#include "collector/http/live_state.h"
#include "collector/http/paths.h"

static struct route_query query_of(const struct parameters *parameters)
{
    const struct parameter_value *of = parameters->of;
    struct route_query query = {
        .match = strchr(of[BY_PREFIX].text, '/') ? MATCH_EXACT : MATCH_LONGEST,
        .views = of[BY_VIEW].given ? 1U << of[BY_VIEW].number : 0,
        .has_rd = of[BY_RD].given,
        .rd = of[BY_RD].number,
    };

    prefix_parse(of[BY_PREFIX].text, &query.prefix);
    if (of[BY_MATCH].given)
        query.match = (enum route_match)of[BY_MATCH].number;
    if (of[BY_PEER].given)
        address_parse(of[BY_PEER].text, &query.peer);
    return query;
}

void answer_routes(struct request *request)
{
    struct items routes = {0};

    if (!parameter_text(&request->parameters, BY_PREFIX)) {
        request_fail(request, MHD_HTTP_BAD_REQUEST, "parameter 'prefix' is required");
        return;
    }
    struct route_query query = query_of(&request->parameters);
    live_routes(request, &query, &routes);
    request_answer_slice(request, &routes, route_columns);
}
