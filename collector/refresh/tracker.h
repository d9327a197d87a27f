/* The ROUTE-REFRESH messages of one peer, family and direction: which of them open and close
 * windows, and which are anomalies. docs/refresh.md gives the rules in the same order.
 *
 * A request waits as a pending_request until a BoRR answers it. A BoRR that the rules admit opens a
 * marked_window, and its EoRR has sweep.c purge what was not sent again. With options, each of
 * these carries an ID, and most of the rules are about IDs that are out of turn. */
#pragma once

#include "collector/model/table.h"
#include "parsers/bgp/refresh.h"

/* `table` is the live mirrored one in which the routes flow. `refresh` is well formed, with a known
 * subtype. `markers_negotiated`: both OPENs allow BoRR and EoRR of its sort. */
void tracker_receive(struct table *table, const struct bgp_refresh *refresh,
                     bool markers_negotiated);
