/* Everything known about one feed: a BMP connection or file, or a BGP connection seen on the wire.
 * Bytes and time go in, and batches of events come out. It does no I/O and reads no clock. One
 * thread owns a session.
 *
 * Long work, such as a purge, is done in steps of a few milliseconds by session_step(). */
#pragma once

#include "collector/feed/direction.h"
#include "collector/feed/options.h"
#include "sinks/event/emitter.h"
#include "support/clock.h"
#include "support/error.h"

struct session_origin {
    struct address router; /* 0.0.0.0 where a file does not say */
    uint16_t router_port;
    const char *name; /* stands in until the router names itself; may be NULL */
    bool raw_replay;  /* the messages' timestamps are the clock, and session_advance() is unused */
    struct address bgp_peer; /* set for plain BGP, between `router` and this peer */
    uint16_t bgp_peer_port;
};

struct session;

/* `options` must last until session_free() or session_reconfigure(). */
struct session *session_open(const struct session_options *options,
                             const struct session_origin *origin, struct batch_output output,
                             struct moment now);
void session_reconfigure(struct session *session, const struct session_options *options);

/* Sets the time and runs the timers that are due. Call it before each input, and about ten times a
 * second. Timers count the time since the last call only if the feed was being `read`. */
void session_advance(struct session *session, struct moment now, bool read);

/* Takes the next bytes of a BMP stream, cut anywhere, and keeps what it cannot process yet. */
void session_receive(struct session *session, const uint8_t *bytes, size_t length);
/* Takes one whole BGP message, from the peer (DIRECTION_IN) or to it. Not while blocked. */
void session_receive_bgp(struct session *session, enum direction direction, struct cursor message);
/* Bytes went missing: as Messages Lost. The next input starts a message. Not while blocked. */
void session_note_loss(struct session *session);
/* The plain BGP connection was closed or reset: as Peer Down. Not while blocked. */
void session_note_bgp_closed(struct session *session);

/* Input is waiting for session_step(): stop reading until this is false. */
bool session_blocked(const struct session *session);
/* session_step() has work, which may be just freeing memory. */
bool session_has_work(const struct session *session);
void session_step(struct session *session);

/* Hands on the events so far. Call it after each round of input, time or steps. */
void session_flush(struct session *session);

/* Why the stream cannot go on (broken framing, a message past the limit), with the offset; or NULL.
 * Further input is ignored: close the session. */
const char *session_failure(const struct session *session);

struct session_progress {
    uint64_t messages;
    uint64_t offset;   /* the bytes of all whole messages */
    size_t incomplete; /* the bytes held of an unfinished one */
    bool terminated;   /* the router sent Termination */
};

struct session_progress session_progress(const struct session *session);

/* Ends the feed: once waiting input is processed, open windows end as `feed_lost` and `router_down`
 * gives `reason`. Step until there is no work, then free. */
void session_close(struct session *session, const char *reason);
/* Closes and finishes the work first if need be, and flushes. */
void session_free(struct session *session);
