/* What a router calls a peer and its VRF.
 *
 * FRR sends a peer's description in the free-form TLV of its Peer Up. The name of a VRF comes in
 * the VRF/Table Name TLV (RFC 9069, 5.2.1). IOS XR and Junos name only their Loc-RIBs, so a peer
 * without a name of its own takes that of the Loc-RIB with its distinguisher. */
#pragma once

#include "collector/model/peer.h"

/* After peer_learn_session(). A `repeated` Peer Up takes no name away. */
void peer_learn_names(struct peer *peer, const struct bmp_peer_up *up, bool repeated);
/* For a peer that is new to its connection. Either may be NULL. */
void peer_assume_names(struct peer *peer, const char *description, const char *vrf);
