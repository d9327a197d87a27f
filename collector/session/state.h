/* The inside of a session, for the files of this folder. */
#pragma once

#include "collector/session/peer.h"
#include "collector/session/session.h"

/* A raw feed's clock, made from its timestamps. */
struct replay_clock {
    int64_t real_us; /* when the replay began */
    int64_t latest_us;
    bool from_mirroring;
};

struct session {
    struct feed feed;
    struct peers peers;
    struct session_origin origin;

    struct buffer inbox; /* input that is not processed yet, */
    size_t inbox_start;  /* from here on */
    bool backlog;        /* it may hold whole messages */
    struct session_progress progress;
    struct error failure; /* empty unless the framing broke */

    int64_t last_monotonic_us;
    struct replay_clock replay_clock;

    bool notified;  /* plain BGP: a NOTIFICATION came, and no OPEN since */
    bool announced; /* router_up was given */
    int64_t since_us;
    char *description;
    struct buffer termination; /* the TLVs of a Termination */

    enum { SESSION_OPEN, SESSION_CLOSING, SESSION_ENDED, SESSION_EMPTY } stage;
    char *close_reason;
};

/* router.c: each gives its event. */
void router_announce(struct session *session, struct cursor information);
void router_note_termination(struct session *session, struct cursor information);
void router_report_down(struct session *session);

/* bmp.c */
void receive_bmp(struct session *session, const struct bmp_message *bmp);

/* replay_clock.c: sets the feed's time for a message of a raw replay. */
void replay_clock_follow(struct session *session, const struct bmp_message *message);
/* Gives what comes before the first timestamp that same time. */
void replay_clock_start(struct session *session, struct cursor first_bytes);

/* wire.c */
void wire_receive(struct session *session, enum direction sender, struct cursor bytes);
void wire_note_closed(struct session *session);
