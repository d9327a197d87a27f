/* The BGP sessions in an MRT archive: its messages and state changes, told as BMP would tell them.
 */
#pragma once

#include "collector/model/peer.h"
#include "parsers/mrt/bgp4mp.h"

/* {connection} has none yet. */
struct mrt_sessions {
    struct connection *connection;
    struct list list; /* the one that was heard from last is the last */
};

void mrt_sessions_receive(struct mrt_sessions *sessions, const struct mrt_bgp4mp *record);
/* For a record that may be of another session with the same address: it is if it has another AS
 * number, or `other_ends`. */
void mrt_check_for_collision(struct peer *peer, uint32_t asn, bool other_ends);
/* How long the archive can be silent while its sessions stay up, or NEVER if nothing shows that. */
int64_t mrt_sessions_longest_silence(const struct mrt_sessions *sessions);
void mrt_sessions_free(struct mrt_sessions *sessions);
