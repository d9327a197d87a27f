/* The table of paths: for each, the function that answers it and the parameters that it takes. */
#include "collector/http/paths.h"

#include "support/memory.h"

#define PAGED(cursor) (PARAMETER(PAGE_LIMIT) | PARAMETER(PAGE_FORMAT) | PARAMETER(cursor))
#define OF_ROUTER                                                                 \
    (PARAMETER(BY_ROUTER) | PARAMETER(BY_ROUTER_NAME) | PARAMETER(BY_ROUTER_ID) | \
     PARAMETER(BY_CONNECTION))
#define OF_PEER                                                                      \
    (OF_ROUTER | PARAMETER(BY_WORDS) | PARAMETER(BY_PEER) | PARAMETER(BY_PEER_ASN) | \
     PARAMETER(BY_PEER_RD) | PARAMETER(BY_PEER_ID))
#define OF_RECORD \
    (OF_PEER | PARAMETER(BY_AFI) | PARAMETER(BY_SAFI) | PARAMETER(BY_SINCE) | PARAMETER(BY_UNTIL))
#define OF_WINDOW                                                                      \
    (OF_RECORD | PARAMETER(BY_SOURCE) | PARAMETER(BY_KIND) | PARAMETER(BY_DIRECTION) | \
     PARAMETER(BY_ACCURACY) | PARAMETER(BY_STALLED))
#define OF_PERIOD (PARAMETER(BY_SINCE) | PARAMETER(BY_UNTIL))
#define OF_TABLE                                                                               \
    (PARAMETER(BY_ROUTER) | PARAMETER(BY_ROUTER_NAME) | PARAMETER(BY_ROUTER_ID) |              \
     PARAMETER(BY_PEER) | PARAMETER(BY_PEER_ASN) | PARAMETER(BY_PEER_RD) | PARAMETER(BY_VRF) | \
     PARAMETER(BY_AFI) | PARAMETER(BY_SAFI) | PARAMETER(BY_VIEW))
#define OF_ROUTE                                                                    \
    (OF_TABLE | PARAMETER(BY_PREFIX) | PARAMETER(BY_MATCH) | PARAMETER(BY_RD) |     \
     PARAMETER(BY_ROUTE_TYPE) | PARAMETER(BY_ORIGIN_ASN) | PARAMETER(BY_PATH_ASN) | \
     PARAMETER(BY_COMMUNITY) | PARAMETER(BY_NEXT_HOP))
#define OF_LIVE_ROUTE                                                            \
    (PARAMETER(BY_CONNECTION) | PARAMETER(BY_PEER_ID) | PARAMETER(BY_REJECTED) | \
     PARAMETER(BY_VALIDITY))

static const struct resource resources[] = {
    {"/api/v1/windows", answer_windows,
     .parameters =
         PAGED(PAGE_AFTER_RECORD) | OF_WINDOW | PARAMETER(BY_WINDOW_STATE) | PARAMETER(BY_OUTCOME)},
    {"/api/v1/windows/*", answer_window, .parameters = 0},
    {"/api/v1/windows/*/routes", answer_window_routes,
     .parameters = PAGED(PAGE_OFFSET) | PARAMETER(BY_ROUTE_SET) | PARAMETER(BY_VIEW) |
                   PARAMETER(BY_GROUP) | PARAMETER(BY_PREFIX)},
    {"/api/v1/windows/*/groups", answer_window_groups,
     .parameters = PAGED(PAGE_OFFSET) | PARAMETER(BY_GROUPED_SET) | PARAMETER(BY_VIEW)},
    {"/api/v1/durations", answer_durations, .parameters = PARAMETER(PAGE_FORMAT) | OF_WINDOW},
    {"/api/v1/alerts", answer_alerts,
     .parameters = PAGED(PAGE_AFTER_RECORD) | OF_RECORD | PARAMETER(BY_ALERT_STATE) |
                   PARAMETER(BY_NAME) | PARAMETER(BY_SEVERITY) | PARAMETER(BY_WINDOW)},
    {"/api/v1/anomalies", answer_anomalies,
     .parameters = PAGED(PAGE_AFTER_RECORD) | OF_RECORD | PARAMETER(BY_CODE)},
    {"/api/v1/routers", answer_routers,
     .parameters = PAGED(PAGE_AFTER_KEY) | OF_ROUTER | PARAMETER(BY_WORDS) | PARAMETER(BY_SOURCE) |
                   PARAMETER(BY_MIRRORING) | PARAMETER(BY_ROUTER_STATE) | PARAMETER(WITH_GONE)},
    {"/api/v1/peers", answer_peers,
     .parameters = PAGED(PAGE_AFTER_KEY) | OF_PEER | PARAMETER(BY_SOURCE) |
                   PARAMETER(BY_PEER_STATE) | PARAMETER(WITH_GONE)},
    {"/api/v1/routes", answer_routes,
     .parameters = PARAMETER(PAGE_LIMIT) | PARAMETER(PAGE_ROUTE_FORMAT) | PARAMETER(PAGE_OFFSET) |
                   OF_ROUTE | OF_LIVE_ROUTE | PARAMETER(AT_TIME)},
    {"/api/v1/routes/count", answer_route_count, .parameters = OF_ROUTE | OF_LIVE_ROUTE},
    {"/api/v1/changes", answer_changes,
     .parameters = PAGED(PAGE_AFTER_RECORD) | OF_ROUTE | PARAMETER(BY_CHANGE) | OF_PERIOD},
    {"/api/v1/diff", answer_diff,
     .parameters = PAGED(PAGE_OFFSET) | OF_ROUTE | PARAMETER(BY_CHANGE) | PARAMETER(FROM_TIME) |
                   PARAMETER(TO_TIME)},
    {"/api/v1/churn", answer_churn,
     .parameters = PARAMETER(PAGE_LIMIT) | PARAMETER(PAGE_FORMAT) | OF_TABLE | OF_PERIOD |
                   PARAMETER(RANKED_BY)},
    {"/api/v1/graph", answer_graph,
     .parameters = PARAMETER(BY_ROUTER_ID) | PARAMETER(BY_PEER) | PARAMETER(BY_PEER_RD) |
                   PARAMETER(BY_PEER_BGP_ID) | OF_PERIOD},
    {"/api/v1/rpki", answer_rpki, .parameters = 0},
    {"/api/v1/sinks", answer_sinks, .parameters = PARAMETER(PAGE_FORMAT)},
    {"/api/v1/status", answer_status, .parameters = 0},
    {"/api/v1/openapi.json", answer_description, .parameters = 0},
    {"/metrics", answer_metrics, .parameters = 0},
    {"/healthz", answer_health, .is_probe = true},
    {"/readyz", answer_readiness, .is_probe = true},
};

static bool path_matches(const char *pattern, const char *path, char window_id[EVENT_ID_SIZE])
{
    size_t head = strcspn(pattern, "*");

    if (!pattern[head])
        return strcmp(pattern, path) == 0;
    if (strncmp(pattern, path, head) != 0)
        return false;

    size_t length = strspn(path + head, "0123456789abcdef-w");
    if (!length || length >= EVENT_ID_SIZE || strcmp(pattern + head + 1, path + head + length) != 0)
        return false;
    *(char *)mempcpy(window_id, path + head, length) = '\0';
    return true;
}

const struct resource *resource_find(const char *path, struct request *request)
{
    for (size_t i = 0; i < COUNT_OF(resources); i++)
        if (path_matches(resources[i].path, path, request->window_id))
            return &resources[i];
    return NULL;
}
