/* BGP messages as they crossed the wire: from Route Mirroring, a capture or a tap. */
#pragma once

#include "collector/model/peer.h"
#include "parsers/bgp/message.h"

/* `sender` is DIRECTION_IN for a message from the peer. */
void receive_mirrored(struct peer *peer, enum direction sender, const struct bgp_message *message,
                      bool errored);
/* Messages Lost is about the whole connection, whatever its header says. */
void receive_loss(struct connection *connection);
