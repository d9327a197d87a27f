#include "collector/capture/stream.h"

#include <stdlib.h>

#include "support/clock.h"
#include "support/memory.h"

enum {
    REACH = 1 << 26,  /* a segment further than this from the next byte is a stray */
    NEARBY = 1 << 16, /* for a SYN or RST, which would end the connection */
    STRAYS_TO_FOLLOW = 3,
    MAX_HELD_SEGMENTS = 8192, /* bounds the cost of sorting */
};

struct held_segment {
    struct link link;
    int64_t arrived_us;
    uint32_t sequence, length, missing;
    uint8_t bytes[];
};

/* Sequence numbers wrap (RFC 9293, 3.4). */
static int64_t distance(uint32_t from, uint32_t to)
{
    return (int32_t)(to - from);
}

static bool is_ahead(const struct stream *stream, uint32_t sequence)
{
    return distance(stream->next, sequence) > 0;
}

static bool in_reach(const struct stream *stream, uint32_t sequence)
{
    return llabs(distance(stream->next, sequence)) <= REACH;
}

static struct held_segment *held_of(struct link *link)
{
    return LINK_OWNER(link, struct held_segment, link);
}

/* The marks never lag, or after 2 GiB they would seem to be ahead. */
static void move_to(struct stream *stream, uint32_t sequence)
{
    stream->next = sequence;
    if (!is_ahead(stream, stream->sent))
        stream->sent = sequence;
    if (!is_ahead(stream, stream->acknowledged))
        stream->acknowledged = sequence;
}

static void start_at(struct stream *stream, uint32_t sequence)
{
    stream->started = true;
    stream->first = stream->next = stream->sent = stream->acknowledged = sequence;
}

static bool covers(const struct held_segment *held, uint32_t sequence, size_t length)
{
    return distance(held->sequence, sequence) + (int64_t)length <= held->length;
}

static void hold(struct stream *stream, uint32_t sequence, const struct segment *segment,
                 int64_t now_us)
{
    struct link *before = stream->held.last;
    struct cursor payload = segment->payload;

    while (before && distance(held_of(before)->sequence, sequence) < 0)
        before = before->previous;
    if (before && covers(held_of(before), sequence, payload.length + segment->missing))
        return;

    struct held_segment *held = must_realloc(NULL, 1, sizeof *held + payload.length);
    struct link **slot = before ? &before->next : &stream->held.first;
    *held = (struct held_segment){
        {before, *slot}, now_us, sequence, (uint32_t)payload.length, segment->missing};
    cursor_copy(&payload, held->bytes, held->length);
    *(*slot ? &(*slot)->previous : &stream->held.last) = &held->link;
    *slot = &held->link;
    stream->held.count++;
    stream->held_bytes += sizeof *held + held->length;
}

/* One wild segment must not move the stream, but a run of them shows where it has gone. */
static bool follow_stray(struct stream *stream, uint32_t sequence)
{
    if (++stream->strays < STRAYS_TO_FOLLOW)
        return false;
    stream_release(stream);
    *stream = (struct stream){.due_hole = HOLE_JUMP};
    start_at(stream, sequence);
    return true;
}

/* A SYN takes a sequence number (RFC 9293, 3.4), but not in captures that some tools make up.
 * A keepalive probe starts at the same place, and has one byte at most (3.8.4). */
static void allow_for_uncounted_syn(struct stream *stream, const struct segment *segment)
{
    if (!stream->only_syn_data || segment->flags & SEGMENT_SYN || segment->payload.length < 2)
        return;
    if (segment->sequence + 1 == stream->next && segment->sequence != stream->first)
        move_to(stream, segment->sequence);
    if (!is_ahead(stream, segment->sequence))
        stream->only_syn_data = false;
}

static void note_sent(struct stream *stream, uint32_t end, bool fin, int64_t now_us)
{
    if (fin && distance(stream->next, end) >= -1) {
        stream->has_fin = true;
        stream->fin = end;
    }
    if (!is_ahead(stream, stream->sent))
        stream->sent_at_us = now_us;
    if (distance(stream->sent, end) > 0)
        stream->sent = end;
}

void stream_add(struct stream *stream, const struct segment *segment, int64_t now_us)
{
    bool syn = segment->flags & SEGMENT_SYN, fin = segment->flags & SEGMENT_FIN;
    uint32_t sequence = segment->sequence + syn;
    size_t length = segment->payload.length + segment->missing;

    if (length > REACH)
        return;
    /* An empty segment may be a keepalive probe, one short of the true position. */
    if (!stream->started && (syn || fin || length)) {
        start_at(stream, sequence);
        stream->from_syn = syn;
        stream->only_syn_data = syn && length;
    }
    if (!stream->started ||
        (!in_reach(stream, sequence) && !(length && follow_stray(stream, sequence))))
        return;
    stream->strays = 0;
    allow_for_uncounted_syn(stream, segment);
    note_sent(stream, sequence + (uint32_t)length, fin, now_us);
    if (length && is_ahead(stream, sequence + (uint32_t)length))
        hold(stream, sequence, segment, now_us);
}

void stream_acknowledge(struct stream *stream, uint32_t sequence, int64_t now_us)
{
    if (!stream->started || !in_reach(stream, sequence) ||
        distance(stream->acknowledged, sequence) <= 0)
        return;
    if (!is_ahead(stream, stream->acknowledged))
        stream->acknowledged_at_us = now_us;
    stream->acknowledged = sequence;
}

bool stream_finished(const struct stream *stream)
{
    return stream->has_fin && !is_ahead(stream, stream->fin);
}

static int64_t acknowledged_deadline(const struct stream *stream,
                                     const struct stream_limits *limits)
{
    if (!is_ahead(stream, stream->acknowledged))
        return NEVER;
    return stream->acknowledged_at_us + limits->acknowledged_wait_us;
}

static int64_t retransmission_deadline(const struct stream *stream,
                                       const struct stream_limits *limits)
{
    if (stream->held.first)
        return held_of(stream->held.first)->arrived_us + limits->hole_wait_us;
    return is_ahead(stream, stream->sent) ? stream->sent_at_us + limits->hole_wait_us : NEVER;
}

int64_t stream_deadline(const struct stream *stream, const struct stream_limits *limits)
{
    int64_t acknowledged = acknowledged_deadline(stream, limits);
    int64_t retransmission = retransmission_deadline(stream, limits);

    if (stream_finished(stream))
        return NEVER;
    return acknowledged < retransmission ? acknowledged : retransmission;
}

static enum hole_reason reason_to_skip(const struct stream *stream,
                                       const struct stream_limits *limits, int64_t now_us,
                                       enum hole_reason give_up)
{
    if (stream_deadline(stream, limits) == NEVER)
        return HOLE_NONE;
    if (now_us >= acknowledged_deadline(stream, limits))
        return HOLE_ACKNOWLEDGED;
    if (now_us >= retransmission_deadline(stream, limits))
        return HOLE_TIMEOUT;
    if (stream->held_bytes > limits->held_bytes || stream->held.count > MAX_HELD_SEGMENTS)
        return HOLE_MEMORY;
    return give_up;
}

/* What is not acknowledged may yet be sent again, so an acknowledged hole ends there. */
static void skip_hole(struct stream *stream, enum hole_reason reason)
{
    const struct held_segment *held = held_of(stream->held.first);
    bool to_acknowledged = reason == HOLE_ACKNOWLEDGED || !is_ahead(stream, stream->sent);
    uint32_t end = to_acknowledged ? stream->acknowledged : stream->sent;

    move_to(stream, held && distance(held->sequence, end) > 0 ? held->sequence : end);
}

static void take_back_lent(struct stream *stream)
{
    free(stream->lent);
    stream->lent = NULL;
}

static struct held_segment *lend_first(struct stream *stream)
{
    struct held_segment *held = held_of(stream->held.first);

    if (held->link.previous) /* for the analyser, which cannot tell that it is the first */
        __builtin_unreachable();
    take_back_lent(stream);
    list_remove(&stream->held, &held->link);
    stream->held_bytes -= sizeof *held + held->length;
    return stream->lent = held;
}

/* The part of the first held segment that is new, which may be nothing. */
static struct cursor take_first(struct stream *stream)
{
    const struct held_segment *held = lend_first(stream);
    struct cursor bytes = cursor_of(held->bytes, held->length);
    uint32_t end = held->sequence + held->length + held->missing;

    cursor_skip(&bytes, stream->next - held->sequence);
    if (is_ahead(stream, end)) {
        stream->due_hole = held->missing ? HOLE_SNAP_LENGTH : HOLE_NONE;
        move_to(stream, end);
    }
    return bytes;
}

/* Data that keeps trailing its acknowledgments is late, not lost. */
static void note_progress(struct stream *stream)
{
    int64_t arrived_us = stream->lent->arrived_us;

    if (arrived_us > stream->acknowledged_at_us)
        stream->acknowledged_at_us = arrived_us;
    if (arrived_us > stream->sent_at_us)
        stream->sent_at_us = arrived_us;
}

static bool first_is_due(const struct stream *stream)
{
    return stream->held.first && !is_ahead(stream, held_of(stream->held.first)->sequence);
}

bool stream_next(struct stream *stream, const struct stream_limits *limits, int64_t now_us,
                 enum hole_reason give_up, struct stream_piece *piece)
{
    while (!stream->due_hole && first_is_due(stream)) {
        *piece = (struct stream_piece){.bytes = take_first(stream)};
        if (piece->bytes.length) {
            note_progress(stream);
            return true;
        }
    }
    take_back_lent(stream);
    *piece = (struct stream_piece){.hole = stream->due_hole};
    stream->due_hole = HOLE_NONE;
    if (!piece->hole && (piece->hole = reason_to_skip(stream, limits, now_us, give_up)))
        skip_hole(stream, piece->hole);
    if (stream_finished(stream) && !piece->hole)
        stream_release(stream);
    return piece->hole;
}

bool stream_owns(const struct stream *stream, const struct segment *segment)
{
    if (!stream->started)
        return true;
    if (segment->flags & SEGMENT_SYN) /* repeated, or overtaken by the first data */
        return stream->first - (segment->sequence + 1) <= (stream->from_syn ? 0 : NEARBY);
    if (segment->flags & SEGMENT_RST)
        return distance(stream->next, segment->sequence) >= -NEARBY &&
               distance(stream->sent, segment->sequence) <= NEARBY;
    return in_reach(stream, segment->sequence);
}

void stream_release(struct stream *stream)
{
    while (stream->held.first)
        lend_first(stream);
    take_back_lent(stream);
}
