/* Puts one direction of a TCP connection back in order, as a bystander: segments and
 * acknowledgments go in, and bytes and holes come out. No I/O, clock or global state. */
#pragma once

#include "parsers/packet/packet.h"
#include "support/list.h"

struct stream_limits {
    size_t held_bytes;
    int64_t hole_wait_us;
    int64_t acknowledged_wait_us; /* a mirror port may show an acknowledgment before its data */
};

enum hole_reason {
    HOLE_NONE,
    HOLE_ACKNOWLEDGED,
    HOLE_TIMEOUT,
    HOLE_MEMORY,
    HOLE_END,
    HOLE_SNAP_LENGTH,
    HOLE_JUMP,    /* the sequence numbers moved far away */
    HOLE_FRAMING, /* for the layer above: the bytes are there, but are not a message */
};

/* {0} is a stream of which nothing has been seen. */
struct stream {
    bool started;
    bool from_syn;      /* its first byte is the connection's first */
    bool has_fin;       /* at `fin` */
    bool only_syn_data; /* all its data so far came in the SYN */
    uint8_t strays;     /* segments in a row that were far from `next` */
    enum hole_reason due_hole;
    uint32_t first, next, fin;
    uint32_t sent, acknowledged; /* the furthest that each end has shown, if past `next` */
    int64_t sent_at_us, acknowledged_at_us;
    struct list held; /* by sequence number */
    struct held_segment *lent;
    size_t held_bytes;
};

struct stream_piece {
    enum hole_reason hole; /* HOLE_NONE for bytes */
    struct cursor bytes;   /* valid until the next call on the stream */
};

/* Copies what it needs. Then call stream_next() until it is false, which enforces the limits. */
void stream_add(struct stream *stream, const struct segment *segment, int64_t now_us);
/* The other end has everything before `sequence`. */
void stream_acknowledge(struct stream *stream, uint32_t sequence, int64_t now_us);
/* False when there is nothing more for now. `give_up` is a reason to wait for no hole. */
bool stream_next(struct stream *stream, const struct stream_limits *limits, int64_t now_us,
                 enum hole_reason give_up, struct stream_piece *piece);
/* When stream_next() will give up the present hole, or NEVER. */
int64_t stream_deadline(const struct stream *stream, const struct stream_limits *limits);
/* Everything up to the FIN has come out. */
bool stream_finished(const struct stream *stream);
/* The segment's sequence number fits this stream, rather than another on the same ports. */
bool stream_owns(const struct stream *stream, const struct segment *segment);
/* Frees what is held, and keeps the position. */
void stream_release(struct stream *stream);
