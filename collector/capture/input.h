/* What is found in packets: each connection becomes a receiver, and gives it a series of inputs. */
#pragma once

#include "collector/receiver/receiver.h"
#include "parsers/packet/packet.h"

enum feed_input_type { FEED_BMP, FEED_BGP, FEED_LOSS, FEED_BGP_CLOSED, FEED_END };

struct feed_input {
    enum feed_input_type type;
    enum direction direction; /* of FEED_BGP */
    struct cursor message;    /* whole, and borrowed for the call */
    const char *reason;       /* of FEED_END, which is a receiver's last input; static */
};

/* The owner of the receivers: a replay or the tap. */
struct feed_host {
    /* Returns a handle for give(), or NULL to leave out a connection that is read another way.
     * `far_end` is the one that is not the router. */
    void *(*open)(void *context, const struct connection_origin *origin,
                  const struct tcp_end *far_end);
    void (*give)(void *context, void *feed, const struct feed_input *input);
    void *context;
};

/* For any input but FEED_END, while the receiver is not blocked. */
void input_apply(struct receiver *receiver, const struct feed_input *input);
