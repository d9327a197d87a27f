/* Takes the input of one connection: a BMP socket or file, a BGP connection seen on the wire, or
 * an MRT archive.
 *
 * Bytes and time go in. The receiver cuts the bytes into messages, and bmp.c, mirrored.c and
 * updates.c apply each to the model, whose events come out in batches. It does no I/O and reads no
 * clock, and it belongs to the thread that owns its set of routers.
 *
 * Long work, such as a purge, is done in steps of a few milliseconds by receiver_step(), and input
 * waits meanwhile. */
#pragma once

#include "collector/model/routers.h"
#include "parsers/mrt/record.h"
#include "support/error.h"

struct connection_origin {
    struct address router; /* 0.0.0.0 where a file does not say */
    uint16_t router_port;
    bool raw_replay; /* the messages' timestamps are the clock, and receiver_advance() is unused */
    struct address bgp_peer; /* set for plain BGP, between `router` and this peer */
    uint16_t bgp_peer_port;
    bool tapped;   /* it is read from an interface */
    bool archived; /* it is read from MRT */
};

struct receiver;

struct receiver *receiver_open(struct routers *routers, const struct connection_origin *origin,
                               struct moment now);

/* Sets the time and runs the timers that are due. Call it before each input, and about ten times a
 * second. Timers count the time since the last call only if the connection was being `read`. */
void receiver_advance(struct receiver *receiver, struct moment now, bool read);

/* Takes the next bytes of a BMP stream, cut anywhere, and keeps what it cannot process yet. */
void receiver_take(struct receiver *receiver, const uint8_t *bytes, size_t length);
/* Takes one whole BGP message, from the peer (DIRECTION_IN) or to it. Not while blocked. */
void receiver_take_bgp(struct receiver *receiver, enum direction direction, struct cursor message);
/* Takes one whole record of an archive. Not while blocked. */
void receiver_take_mrt(struct receiver *receiver, const struct mrt_record *record);
/* How long that archive can be silent before records must be missing from it; or NEVER. */
int64_t receiver_longest_silence(const struct receiver *receiver);
/* Bytes went missing: as Messages Lost. The next input starts a message. Not while blocked. */
void receiver_note_loss(struct receiver *receiver);
/* The plain BGP connection was closed or reset: as Peer Down. Not while blocked. */
void receiver_note_bgp_closed(struct receiver *receiver);

/* Input is waiting for receiver_step(): stop reading until this is false. */
bool receiver_blocked(const struct receiver *receiver);
bool receiver_has_work(const struct receiver *receiver);
void receiver_step(struct receiver *receiver);

/* Hands on the events so far. Call it after each round of input, time or steps. */
void receiver_flush(struct receiver *receiver);

/* Why the stream cannot go on (broken framing, a message past the limit), with the offset; or NULL.
 * Further input is ignored: close the receiver. */
const char *receiver_failure(const struct receiver *receiver);
/* Why the connection is of no more use and should be closed, if it can be; or NULL. */
const char *receiver_dismissal(const struct receiver *receiver);

struct receiver_progress {
    uint64_t messages;
    uint64_t offset;   /* the bytes of all whole messages */
    size_t incomplete; /* the bytes held of an unfinished one */
    size_t open_windows;
    bool terminated; /* the router sent Termination */
};

struct receiver_progress receiver_progress(const struct receiver *receiver);

/* Ends the connection: once waiting input is processed, open windows end as `feed_lost` and
 * `router_down` gives `reason`. Step until there is no work, then free. */
void receiver_close(struct receiver *receiver, const char *reason);
/* Closes and finishes the work first if need be, and flushes. */
void receiver_free(struct receiver *receiver);
