/* What events are called and whom they are about. docs/events.md lists their fields. */
#pragma once

#include "parsers/address.h"

/* The outbox stores these numbers: add at the end only. */
#define EVENT_TYPES(X)                      \
    X(ROUTER_UP, "router_up")               \
    X(ROUTER_DOWN, "router_down")           \
    X(PEER_UP, "peer_up")                   \
    X(PEER_DOWN, "peer_down")               \
    X(STATS, "stats")                       \
    X(END_OF_RIB, "end_of_rib")             \
    X(ROUTE, "route")                       \
    X(REFRESH_REQUEST, "refresh_request")   \
    X(REFRESH_BEGIN, "refresh_begin")       \
    X(REFRESH_PROGRESS, "refresh_progress") \
    X(REFRESH_END, "refresh_end")           \
    X(ANOMALY, "anomaly")                   \
    X(ALERT, "alert")                       \
    X(NOTIFICATION, "notification")         \
    X(GAP, "gap")                           \
    X(PEER_SEEN, "peer_seen")               \
    X(PEER_LOST, "peer_lost")               \
    X(TABLE_FORGOTTEN, "table_forgotten")   \
    X(WINDOW_EFFECT, "window_effect")       \
    X(WINDOW_CHANGE, "window_change")

#define VIEWS(X)                    \
    X(IN_PRE, "adj-rib-in-pre")     \
    X(IN_POST, "adj-rib-in-post")   \
    X(OUT_PRE, "adj-rib-out-pre")   \
    X(OUT_POST, "adj-rib-out-post") \
    X(LOC_RIB, "loc-rib")           \
    X(MIRRORED_IN, "mirrored-in")   \
    X(MIRRORED_OUT, "mirrored-out")

#define AS_EVENT_TYPE(id, name) EVENT_##id,
#define AS_VIEW(id, name) VIEW_##id,
#define AS_NAME(id, name) name,

enum event_type {
    EVENT_TYPES(AS_EVENT_TYPE) EVENT_TYPE_COUNT,

    /* Private records travel as events do, but are none. They have no number, no setting names
     * them, and a sink gets them only if its driver asks. */
    EVENT_FIRST_PRIVATE = 27,
    EVENT_SAMPLE = EVENT_FIRST_PRIVATE, /* a peer's counts, for graphs */
    EVENT_PRIOR_ROUTES,                 /* routes as they were, where no event tells that */
    EVENT_TABLE_NOTE,                   /* see table_note.h */
    EVENT_RAW,                          /* a BMP message as it came */
    EVENT_NOTE,                         /* for the saved tables */
    EVENT_TYPE_END
};
_Static_assert(EVENT_TYPE_COUNT <= EVENT_FIRST_PRIVATE, "each type needs a bit of one word");

static inline bool event_is_private(enum event_type type)
{
    return type >= EVENT_FIRST_PRIVATE;
}

enum view { VIEWS(AS_VIEW) VIEW_COUNT };

/* The first two are the router's word, and the rest the collector's conclusions. */
enum route_action {
    ROUTE_ANNOUNCE,
    ROUTE_WITHDRAW,
    ROUTE_PURGE,   /* a refresh did not send it again */
    ROUTE_MISSING, /* a new dump did not bring it back */
    ROUTE_FORGET,  /* nothing told in time whether it came back */
    ROUTE_ACTION_COUNT
};

/* What a route did to the table that the collector knew, live or former. */
enum route_change {
    CHANGE_UNKNOWN, /* no table is kept for its family, or the batch is of format 1 */
    CHANGE_ADDED,
    CHANGE_CHANGED,
    CHANGE_REMOVED,
    CHANGE_REPEATED,
    CHANGE_NONE,
    ROUTE_CHANGE_COUNT
};

/* Each ends with NULL. */
extern const char *const event_type_names[], *const view_names[], *const route_action_names[];
/* NULL for CHANGE_UNKNOWN. */
extern const char *const route_change_names[ROUTE_CHANGE_COUNT];

enum { EVENT_VERSION = 1, ROUTER_NAME_SIZE = 256, EVENT_ID_SIZE = 40, ROUTER_ID_SIZE = 17 };

struct event_router {
    uint64_t connection;    /* random, and the first half of every identifier */
    uint64_t id;            /* 0 for the collector's own events, and in batches of format 1 */
    struct address address; /* none for the collector's own events */
    bool from_wire;         /* plain BGP, not BMP */
    char name[ROUTER_NAME_SIZE];
};

struct event_peer {
    struct address address; /* none for an event about the router itself */
    uint32_t asn;
    uint32_t bgp_id; /* 0 unless it is part of the peer's identity */
    uint64_t rd;     /* 0 for none */
};

static inline bool event_peer_equal(const struct event_peer *a, const struct event_peer *b)
{
    return a->asn == b->asn && a->bgp_id == b->bgp_id && a->rd == b->rd &&
           address_equal(&a->address, &b->address);
}

/* A hash that is the same on every connection, restart and collector, and never 0. It is of the
 * address and the name; with `by_name`, a router that has a name keeps it at any address. */
uint64_t router_id_of(const struct event_router *router, bool by_name);
/* 16 hex digits. Returns `text`, or NULL for 0. */
char *router_id_format(uint64_t id, char text[ROUTER_ID_SIZE]);

/* "0123456789abcdef-17", with `tag` before the number: "" for an event, "w" for a window, "a" for
 * an alert, "p" for a peer. Returns `text`. */
char *event_id_format(uint64_t connection, const char *tag, uint64_t number,
                      char text[EVENT_ID_SIZE]);
bool event_id_parse(const char *text, const char *tag, uint64_t *connection, uint64_t *number);
