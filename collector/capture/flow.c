#include "collector/capture/flow.h"

#include <inttypes.h>

#include "collector/capture/counters.h"
#include "support/log.h"

enum { BGP_PORT = 179 };

static const struct {
    enum capture_counter counter;
    const char *explanation;
} holes[] = {
    [HOLE_ACKNOWLEDGED] = {COUNT_HOLES_ACKNOWLEDGED, "the capture missed bytes that were received"},
    [HOLE_TIMEOUT] = {COUNT_HOLES_TIMEOUT, "missing bytes did not come within hole_wait"},
    [HOLE_MEMORY] = {COUNT_HOLES_MEMORY, "reassembly reached stream_bytes or total_bytes"},
    [HOLE_END] = {COUNT_HOLES_END, "bytes were still missing at the end"},
    [HOLE_SNAP_LENGTH] = {COUNT_HOLES_SNAP_LENGTH,
                          "the snap length cut a packet; capture whole packets (tcpdump -s 0)"},
    [HOLE_JUMP] = {COUNT_HOLES_JUMP, "the sequence numbers jumped"},
    [HOLE_FRAMING] = {COUNT_HOLES_FRAMING, "a message's header is broken or past stream_bytes"},
};

void flow_init(struct flow *flow, const struct tcp_end ends[2], const struct flow_context *context)
{
    struct flow_side side = {.framer = {
                                 .longest = context->options->stream_bytes,
                                 .bgp_port = ends[0].port == BGP_PORT || ends[1].port == BGP_PORT,
                             }};

    *flow = (struct flow){.ends = {ends[0], ends[1]}, .sides = {side, side}};
}

static bool is_live(const struct flow *flow)
{
    return flow->state != FLOW_IGNORED && flow->state != FLOW_CLOSED;
}

/* A BMP station sends nothing (RFC 7854, 3.2), so whatever it does send is no input. */
static bool is_read(const struct flow *flow, unsigned from)
{
    return is_live(flow) && (flow->state != FLOW_BMP || from == flow->router);
}

static void release_side(struct flow_side *side)
{
    stream_release(&side->stream);
    framer_reset(&side->framer);
}

static void retire(struct flow *flow, enum flow_state state)
{
    release_side(&flow->sides[0]);
    release_side(&flow->sides[1]);
    flow->state = state;
    flow->feed = NULL;
}

static void give(struct flow *flow, struct flow_context *context, struct feed_input input)
{
    context->host.give(context->host.context, flow->feed, &input);
}

static void warn_of_hole(const struct flow *flow, unsigned from, enum hole_reason reason)
{
    char source[ADDRESS_TEXT_SIZE], destination[ADDRESS_TEXT_SIZE];

    address_format(&flow->ends[from].address, source);
    address_format(&flow->ends[!from].address, destination);
    log_warning("messages lost from %s port %u to %s port %u: %s", source, flow->ends[from].port,
                destination, flow->ends[!from].port, holes[reason].explanation);
}

/* Before the first message, a hole is no more than a late start. */
static void report_hole(struct flow *flow, struct flow_context *context, unsigned from,
                        enum hole_reason reason)
{
    if (!flow->feed)
        return;
    capture_count(holes[reason].counter, 1);
    if (!(flow->warned & 1U << reason))
        warn_of_hole(flow, from, reason);
    flow->warned |= 1U << reason;
    if (!flow->lost)
        give(flow, context, (struct feed_input){.type = FEED_LOSS});
    flow->lost = true;
}

static bool has_room(struct flow_context *context)
{
    if (context->followed < context->options->connections)
        return true;
    capture_count(COUNT_REFUSED, 1);
    if (!context->warned_of_limit)
        log_warning("the capture has more BMP and BGP connections than the limit of %" PRIu64
                    " (connections); further ones are left out",
                    context->options->connections);
    context->warned_of_limit = true;
    return false;
}

static unsigned choose_bgp_router(const struct flow *flow, const struct capture_options *options)
{
    return prefix_list_contains(&options->routers, &flow->ends[1].address) &&
           !prefix_list_contains(&options->routers, &flow->ends[0].address);
}

static void *open_feed(const struct flow *flow, struct flow_context *context)
{
    const struct tcp_end *router = &flow->ends[flow->router], *other = &flow->ends[!flow->router];
    struct connection_origin origin = {.router = router->address, .router_port = router->port};

    if (flow->state == FLOW_BGP) {
        origin.bgp_peer = other->address;
        origin.bgp_peer_port = other->port;
    }
    return context->host.open(context->host.context, &origin, other);
}

/* End `from` has sent the first message. */
static void identify(struct flow *flow, struct flow_context *context, unsigned from)
{
    bool bgp = flow->sides[from].framer.protocol == WIRE_BGP;

    flow->state = bgp ? FLOW_BGP : FLOW_BMP;
    flow->router = bgp ? choose_bgp_router(flow, context->options) : from;
    if (!has_room(context) || !(flow->feed = open_feed(flow, context))) {
        retire(flow, FLOW_IGNORED);
        return;
    }
    if (bgp)
        flow->sides[!from].framer.protocol = WIRE_BGP;
    else
        release_side(&flow->sides[!from]);
    context->followed++;
    context->found++;
    capture_count(bgp ? COUNT_BGP_CONNECTIONS : COUNT_BMP_CONNECTIONS, 1);
    capture_count(GAUGE_CONNECTIONS, 1);
}

static void give_message(struct flow *flow, struct flow_context *context, unsigned from,
                         struct cursor message)
{
    flow->lost = false;
    give(flow, context,
         (struct feed_input){
             .type = flow->state == FLOW_BGP ? FEED_BGP : FEED_BMP,
             .direction = from == flow->router ? DIRECTION_OUT : DIRECTION_IN,
             .message = message,
         });
}

/* The other side may hold a message that came earlier, and was too little to tell by. */
static void give_first_message(struct flow *flow, struct flow_context *context, unsigned from,
                               struct cursor message)
{
    struct cursor earlier;

    identify(flow, context, from);
    while (is_read(flow, !from) &&
           framer_next(&flow->sides[!from].framer, false, &earlier) == FRAMER_MESSAGE)
        give_message(flow, context, !from, earlier);
    if (flow->feed)
        give_message(flow, context, from, message);
}

static void read_messages(struct flow *flow, struct flow_context *context, unsigned from, bool last)
{
    enum framer_result result;
    struct cursor message;

    while (is_read(flow, from) &&
           (result = framer_next(&flow->sides[from].framer, last, &message)) != FRAMER_WAIT) {
        if (result == FRAMER_FOREIGN)
            retire(flow, FLOW_IGNORED);
        else if (result == FRAMER_BROKEN)
            report_hole(flow, context, from, HOLE_FRAMING);
        else if (flow->feed)
            give_message(flow, context, from, message);
        else
            give_first_message(flow, context, from, message);
    }
}

static void break_side(struct flow *flow, struct flow_context *context, unsigned from,
                       enum hole_reason reason)
{
    read_messages(flow, context, from, true);
    framer_reset(&flow->sides[from].framer);
    report_hole(flow, context, from, reason);
}

static void drain_side(struct flow *flow, struct flow_context *context, unsigned from,
                       enum hole_reason give_up)
{
    struct flow_side *side = &flow->sides[from];
    struct stream_piece piece;

    while (is_read(flow, from) &&
           stream_next(&side->stream, &context->limits, context->now_us, give_up, &piece)) {
        if (piece.hole) {
            break_side(flow, context, from, piece.hole);
        } else {
            framer_put(&side->framer, piece.bytes);
            read_messages(flow, context, from, false);
        }
    }
}

static void end_feed(struct flow *flow, struct flow_context *context, bool closed,
                     const char *reason)
{
    if (closed && flow->state == FLOW_BGP)
        give(flow, context, (struct feed_input){.type = FEED_BGP_CLOSED});
    give(flow, context, (struct feed_input){.type = FEED_END, .reason = reason});
    context->followed--;
    capture_count(GAUGE_CONNECTIONS, -1);
}

void flow_end(struct flow *flow, struct flow_context *context, bool closed, const char *reason)
{
    for (unsigned from = 0; from < 2; from++) {
        drain_side(flow, context, from, HOLE_END);
        read_messages(flow, context, from, true);
    }
    if (flow->feed)
        end_feed(flow, context, closed, reason);
    retire(flow, FLOW_CLOSED);
}

/* Either FIN ends BGP. A station may close its half and go on reading BMP. */
static bool is_finished(const struct flow *flow)
{
    bool finished[] = {stream_finished(&flow->sides[0].stream),
                       stream_finished(&flow->sides[1].stream)};

    if (flow->state == FLOW_BMP)
        return finished[flow->router];
    return flow->state == FLOW_BGP ? finished[0] || finished[1] : finished[0] && finished[1];
}

static void drain(struct flow *flow, struct flow_context *context, enum hole_reason give_up)
{
    drain_side(flow, context, 0, give_up);
    drain_side(flow, context, 1, give_up);
    if (is_live(flow) && is_finished(flow))
        flow_end(flow, context, true, "connection closed");
}

void flow_drain(struct flow *flow, struct flow_context *context)
{
    drain(flow, context, HOLE_NONE);
}

void flow_shed(struct flow *flow, struct flow_context *context)
{
    drain(flow, context, HOLE_MEMORY);
    for (unsigned from = 0; from < 2; from++)
        if (flow->sides[from].framer.pending.capacity)
            break_side(flow, context, from, HOLE_MEMORY);
}

static void add_segment(struct flow_side *side, const struct segment *segment, int64_t now_us)
{
    if (!side->stream.started && segment->flags & SEGMENT_SYN)
        side->framer.at_start = true;
    stream_add(&side->stream, segment, now_us);
}

void flow_receive(struct flow *flow, struct flow_context *context, unsigned from,
                  const struct segment *segment)
{
    if (segment->flags & SEGMENT_RST) {
        if (!is_read(flow, from) || stream_owns(&flow->sides[from].stream, segment))
            flow_end(flow, context, true, "connection reset");
        return;
    }
    if (segment->flags & SEGMENT_ACK && is_read(flow, !from))
        stream_acknowledge(&flow->sides[!from].stream, segment->acknowledgment, context->now_us);
    if (is_read(flow, from))
        add_segment(&flow->sides[from], segment, context->now_us);
    drain(flow, context, HOLE_NONE);
}

bool flow_is_replaced(const struct flow *flow, unsigned from, const struct segment *segment)
{
    const struct stream *own = &flow->sides[from].stream, *other = &flow->sides[!from].stream;
    bool opening = (segment->flags & (SEGMENT_SYN | SEGMENT_ACK)) == SEGMENT_SYN;

    if (opening &&
        (flow->state == FLOW_CLOSED || (!own->started && other->started && !other->from_syn)))
        return true;
    if (segment->flags & SEGMENT_SYN || (flow->state == FLOW_CLOSED && segment->payload.length))
        return !stream_owns(own, segment);
    return false;
}

int64_t flow_deadline(const struct flow *flow, const struct flow_context *context)
{
    int64_t earliest = NEVER;

    for (unsigned from = 0; from < 2; from++) {
        int64_t deadline = stream_deadline(&flow->sides[from].stream, &context->limits);
        if (is_read(flow, from) && deadline < earliest)
            earliest = deadline;
    }
    return earliest;
}

size_t flow_held_bytes(const struct flow *flow)
{
    size_t total = 0;

    for (unsigned from = 0; from < 2; from++)
        total += flow->sides[from].stream.held_bytes + flow->sides[from].framer.pending.capacity;
    return total;
}
