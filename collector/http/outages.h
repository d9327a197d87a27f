/* When a router was not connected, and when one of its peers was down, from history. */
#pragma once

#include "collector/http/request.h"
#include "collector/http/sql_builder.h"

struct outage {
    int64_t since_us, until_us; /* the latter is NEVER while it goes on */
    bool of_peer;
    char reason[ROUTER_NAME_SIZE];
};

/* Appends the conditions for the request's `router_id` and peer, or for the router's own rows. */
void query_add_router_or_peer(struct query *query, const struct parameters *parameters);
/* Appends a `struct outage` for each that touches the period, the router's first. */
void outages_fetch(struct request *request, int64_t since_us, int64_t until_us,
                   struct buffer *outages);
