/* The ROUTE-REFRESH messages of one peer, family and direction: which of them open and close
 * windows, and which are anomalies. docs/refresh.md gives the rules in the same order. */
#pragma once

#include "collector/refresh/window.h"

/* `view` is the mirrored one in which the routes flow. `refresh` is well formed, with a known
 * subtype. `graceful`: the sender of the routes advertised graceful restart. */
struct refresh_message {
    const struct bgp_refresh *refresh;
    bool markers_negotiated, graceful;
};

void tracker_receive(struct peer_view *view, struct refresh_message message);
/* Messages went missing, so nothing is known of requests and IDs any more. */
void tracker_note_loss(struct peer_view *view);
/* Once its windows have ended. */
void tracker_free(struct peer_view *view, const char *resolution);

/* Ends a published window of any kind from outside, with no purge. */
void window_interrupt(struct window *window, enum outcome outcome);
