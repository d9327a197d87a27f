/* A peer: a BGP neighbour of a router, as one connection reports it.
 *
 * This file has its data. peer_lookup.h finds it by a message's header, peer_state.h is the one
 * state machine that moves it, and takeover.h hands its tables on to a later connection. */
#pragma once

#include "collector/model/connection.h"
#include "collector/model/negotiation.h"
#include "collector/report/note.h"
#include "collector/report/peer_report.h"
#include "parsers/bmp/statistics.h"

enum peer_state {
    STATE_NEW,     /* named by a message, and nothing more is known */
    STATE_IMPLIED, /* sending, with no Peer Up */
    STATE_UP,
    STATE_DOWN,
    STATE_LOST, /* its connection ended */
};

/* When a peer's statistics come, on the connection's clock. */
struct rhythm {
    bool begun;
    int64_t last_at, last_gap;
    int64_t every; /* 0 until two gaps in a row have been alike */
};

/* One BGP session of the peer. It is wiped when that ends. */
struct bgp_session {
    int64_t up_at, up_router_us; /* its Peer Up, by the connection's clock and by the router's */
    uint64_t losses_at_up;       /* the connection's count, then */
    uint16_t local_port, remote_port;
    bool start_seen;         /* it is known to have begun during this connection, */
    bool start_missed;       /* or before it */
    bool open_mirrored[2];   /* by direction: mirroring was seen from the sender's OPEN on */
    bool open_in_doubt;      /* but that OPEN may be an earlier session's */
    bool mirroring_gap;      /* messages were left out that may have been this session's */
    bool mirrored, notified; /* it has had a mirrored message; and a NOTIFICATION */
    bool used_options;
    struct buffer gauges; /* the struct route_gauge of its statistics, the latest of each */
    struct rhythm statistics;
};

/* A port of 0 is not known. */
static inline bool session_ports_differ(const struct bgp_session *session, uint16_t local,
                                        uint16_t remote)
{
    return (local && session->local_port && local != session->local_port) ||
           (remote && session->remote_port && remote != session->remote_port);
}

/* How the last session ended. */
struct session_end {
    int64_t router_us;       /* the Peer Down's timestamp, or 0 */
    unsigned unnotified;     /* it and sessions before it with no NOTIFICATION mirrored yet */
    bool graceful;           /* the router may keep the peer's routes, */
    int64_t restart_ends_us; /* until then (RFC 4724, 4.2) */
};

/* An entry of the router's index of peers. */
struct peer_key {
    struct peer_key *next;
    struct peer *peer; /* NULL while it is not in use */
    uint64_t rd;
};

/* An open window, as far as the end of its session must know it. */
struct open_window {
    struct link in_connection, in_peer;
    struct table *table;
    struct timer timer; /* for its next check */
    void (*interrupt)(struct open_window *window, enum outcome outcome);
};

struct peer {
    struct link in_router;
    struct link in_connection; /* or in the router's lost peers */
    struct link in_neighbour;
    struct neighbour *neighbour; /* NULL for one that was restored, and not named since */
    struct router *router;
    struct connection *connection; /* NULL once it is lost */
    struct peer_label label;
    uint32_t bgp_id;
    struct peer_key keys[2]; /* under its distinguisher, and under a second that FRR may use */
    struct link at_address;
    struct peer_policy policy;

    enum peer_state state;
    int64_t since_us;
    struct timer forget;
    bool was_down;  /* on this connection */
    bool collided;  /* several sessions have its header, and their routes are mixed */
    bool overtaken; /* a later connection has named it too */
    struct bgp_session session;
    struct session_end ended;

    /* These describe the last session until the next one says otherwise. */
    struct negotiation negotiation;
    bool negotiation_is_old;
    struct address local_address;
    bool filtered;
    struct list table_names;
    char *own_description, *own_vrf; /* by the router's word, which a rule may override */

    struct list tables;
    struct table *last_table; /* that a message named */
    uint64_t paths;           /* in its live tables */
    struct list windows;      /* the open ones, oldest first */
    size_t pending_requests;  /* for a refresh */
};

/* Junos has a name for each family of a Loc-RIB. `family.afi` is 0 where the Peer Up gave none. */
struct table_name {
    struct link link;
    struct family family;
    char text[ROUTER_NAME_SIZE];
};

static inline bool peer_is_up(const struct peer *peer)
{
    return peer->state == STATE_UP || peer->state == STATE_IMPLIED;
}

static inline struct reporter *peer_reporter(const struct peer *peer)
{
    return peer->connection ? &peer->connection->reporter : &peer->router->reporter;
}

static inline struct event_source peer_source(const struct peer *peer)
{
    return (struct event_source){peer_reporter(peer), &peer->label, NULL};
}

/* Messages of its present session may have gone missing. */
static inline bool peer_had_loss(const struct peer *peer)
{
    return peer->collided || peer->session.losses_at_up != peer->connection->losses;
}

/* Each is NULL if it has none, and lasts until the next message or reload. A Loc-RIB is always
 * described, as in "Loc-RIB blue". The default VRF has no name. */
static inline const char *peer_description(const struct peer *peer)
{
    return peer->label.description;
}

static inline const char *peer_vrf(const struct peer *peer)
{
    return peer->label.vrf;
}

/* Its live paths before and after the import policy, in all families. The figure is not `given` if
 * the router does not show that view of the peer, or the peer is not up. See peer_counts.c. */
struct figure peer_received(const struct peer *peer);
struct figure peer_accepted(const struct peer *peer);

/* Points its label at the names that are in force. */
void peer_choose_names(struct peer *peer);
/* Chooses its thresholds and names anew, and has its windows checked against them. */
void peer_apply_policy(struct peer *peer);
/* Notes what a Peer Up says of the session. */
void peer_learn_session(struct peer *peer, const struct bmp_peer_header *header,
                        const struct bmp_peer_up *up);
void peer_learn_gauges(struct peer *peer, struct statistics_walk report);
/* Drops what the last session negotiated, unless the next has replaced it already. */
void peer_drop_old_negotiation(struct peer *peer);
struct session_report peer_session_report(const struct peer *peer);
struct note peer_note(const struct peer *peer);
/* The name for this family, or NULL. */
const char *peer_table_name(const struct peer *peer, struct family family);
/* Once it has no tables and is in no list. */
void peer_free(struct peer *peer);
