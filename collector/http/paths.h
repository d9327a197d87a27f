/* The paths that the server answers. openapi.json describes them. */
#pragma once

#include "collector/http/request.h"

struct resource {
    const char *path; /* a '*' stands for a window's identifier */
    void (*answer)(struct request *);
    uint64_t parameters;
    bool is_probe; /* asks for no token, and passes the limit on clients */
};

/* NULL if there is none. Fills in the request's `window_id`. */
const struct resource *resource_find(const char *path, struct request *request);
/* Answers with a file of the dashboard, or returns false. */
bool answer_asset(const char *path, struct request *request);

void answer_windows(struct request *request);
void answer_window(struct request *request);
void answer_window_routes(struct request *request);
void answer_window_groups(struct request *request);
void answer_durations(struct request *request);
void answer_alerts(struct request *request);
void answer_anomalies(struct request *request);
void answer_routers(struct request *request);
void answer_peers(struct request *request);
void answer_routes(struct request *request);
void answer_route_count(struct request *request);
void answer_changes(struct request *request);
void answer_diff(struct request *request);
void answer_churn(struct request *request);
void answer_graph(struct request *request);
void answer_rpki(struct request *request);
void answer_sinks(struct request *request);
void answer_status(struct request *request);
void answer_metrics(struct request *request);
void answer_health(struct request *request);
void answer_readiness(struct request *request);
void answer_description(struct request *request);
