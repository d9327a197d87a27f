/* Which tables there were at a past moment, and how far history can vouch for them. What it cannot
 * vouch for becomes a caveat of the request. */
#pragma once

#include "collector/http/request.h"
#include "collector/inspect/copy.h"

enum past_state {
    PAST_LIVE,
    PAST_DOWN,    /* with its peer, so it had no routes */
    PAST_UNKNOWN, /* its router was out of sight, or history lacks its routes */
};

struct past_table {
    struct table_copy copy;
    enum past_state state;
    int64_t moment_us; /* 0 for the present, of which history is not asked */
    int64_t id, session, identity;
    int64_t session_end_us; /* NEVER while it lasts */
    bool unsettled, has_gap;
    bool only_changes; /* `copy` has just the routes that differ from another moment's */
};

/* The columns that subject_read() takes, from stored_tables, stored_sessions or their views. */
#define SUBJECT_COLUMNS                                                              \
    "router_id, router, router_name, source, peer, peer_asn, peer_rd, peer_bgp_id, " \
    "peer_vrf, peer_description, afi, safi, view"
void subject_read(const struct cursor *values, struct table_copy *table);
/* The members that say whose table it is, for an open object. */
void json_subject(struct buffer *out, const struct table_copy *table);

/* False, with a caveat, if changes that are needed for that moment have been dropped. */
bool history_reaches(struct request *request, int64_t moment_us);
/* Appends a `struct past_table` for each table of the request that had begun by then. */
void past_tables_list(struct request *request, const struct route_query *query, int64_t moment_us,
                      struct buffer *tables);
/* Adds a caveat for each of the request's routers that was not connected then, and appends its
 * identifier to `unseen`, which may be NULL. */
void past_routers_check(struct request *request, int64_t moment_us, struct buffer *unseen);

/* Adds a caveat in which `what` follows the table's name. */
void past_table_caveat(struct request *request, const struct past_table *table, const char *code,
                       const char *what);
/* Adds the caveats that apply to its routes, if it was live. */
void past_table_check(struct request *request, const struct past_table *table);
