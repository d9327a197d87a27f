/* One TCP connection seen in packets: both directions, from segments to a receiver's inputs. */
#pragma once

#include "collector/capture/framer.h"
#include "collector/capture/input.h"
#include "collector/capture/options.h"
#include "collector/capture/stream.h"

/* What all the flows of one capture have in common. */
struct flow_context {
    const struct capture_options *options;
    struct stream_limits limits;
    struct feed_host host;
    int64_t now_us;
    uint64_t followed, found; /* flows with a receiver: now, and ever */
    bool warned_of_limit;
};

enum flow_state {
    FLOW_CANDIDATE,
    FLOW_BMP,
    FLOW_BGP,
    FLOW_IGNORED,
    FLOW_CLOSED, /* remembered, so that a late duplicate does not start a receiver */
};

struct flow_side {
    struct stream stream;
    struct framer framer;
};

struct flow {
    struct tcp_end ends[2];    /* the lower first */
    struct flow_side sides[2]; /* what each end sends */
    enum flow_state state;
    unsigned router; /* the index of its end */
    void *feed;
    bool lost;       /* there was a hole since the last message */
    unsigned warned; /* a bit per enum hole_reason */
};

void flow_init(struct flow *flow, const struct tcp_end ends[2], const struct flow_context *context);
/* The segment, sent by end `from`, is of a later connection on the same addresses and ports. */
bool flow_is_replaced(const struct flow *flow, unsigned from, const struct segment *segment);
void flow_receive(struct flow *flow, struct flow_context *context, unsigned from,
                  const struct segment *segment);
/* Gives up the holes that are due. */
void flow_drain(struct flow *flow, struct flow_context *context);
/* Gives up its holes and unfinished messages, after which it holds no memory. */
void flow_shed(struct flow *flow, struct flow_context *context);
/* Hands on what it holds, and ends the receiver. `closed` says that the TCP connection is known to
 * be over. `reason` is static. */
void flow_end(struct flow *flow, struct flow_context *context, bool closed, const char *reason);

int64_t flow_deadline(const struct flow *flow, const struct flow_context *context);
size_t flow_held_bytes(const struct flow *flow);
