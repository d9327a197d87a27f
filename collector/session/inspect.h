/* A session's present state, for its own thread. Lists are appended to `lines`, a JSON object a
 * line, with the fields that docs/events.md gives under "Live state". */
#pragma once

#include "collector/session/session.h"

uint64_t session_connection(const struct session *session);
const struct event_router *session_router(const struct session *session);

void session_list_router(const struct session *session, struct buffer *lines);
void session_list_windows(const struct session *session, struct buffer *lines);
void session_list_alerts(const struct session *session, struct buffer *lines);

/* {0} gives every peer in brief: who it is, and its state. */
struct peer_listing {
    /* If set, the peers that it chooses come in full, and no others. */
    bool (*chooses)(void *context, uint64_t connection, uint64_t peer_number);
    void *context;
    uint64_t reached;
};

/* Appends some peers. True once this session has no more; the next call starts on another. */
bool session_list_peers(const struct session *session, struct peer_listing *listing,
                        struct buffer *lines);

enum route_match { MATCH_EXACT, MATCH_LONGEST, MATCH_MORE_SPECIFIC };

struct route_query {
    /* With a window's number: its routes that are still stale; only `skip` and `limit` apply. */
    uint64_t window;

    struct prefix prefix;
    enum route_match match; /* the longest match is per peer, view, family and RD */
    struct address peer;    /* none: any */
    unsigned views;         /* a bit per enum view; 0: any */
    bool has_rd;
    uint64_t rd;

    /* Both count down, so one query can go through several sessions. */
    uint64_t skip, limit;
};

struct route_search;

/* `query` outlives the search. The session may change, but not be freed, between steps; the search
 * may be freed without it. */
struct route_search *route_search_begin(struct route_query *query);
/* Appends some routes. True once this session has no more; the next call starts on another. */
bool route_search_step(struct route_search *search, struct session *session, struct buffer *lines);
void route_search_free(struct route_search *search);
