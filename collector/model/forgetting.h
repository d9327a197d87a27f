/* The end of peers that have long been down or lost, and of routers that have long been gone. */
#pragma once

#include "collector/model/peer.h"

/* For a peer that is down or lost: forgets it after `forget_after`. */
void peer_forget_later(struct peer *peer);
/* It is gone from every list at once, and jobs drop its former tables. `reason` is static, for
 * their `table_forgotten` events; NULL gives none. */
void peer_forget(struct peer *peer, const char *reason);

/* For a router whose last connection has ended. */
void router_forget_later(struct router *router);
/* For a gone one with no job: forgets it now, at an operator's word, and ends its alerts. */
void router_remove(struct router *router);
/* For one that has a connection again. */
void router_keep(struct router *router);
/* At once and with no event. It has no connection and no job. */
void router_free(struct router *router);
