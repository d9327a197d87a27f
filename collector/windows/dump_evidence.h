/* What is known about a table's first dump: whether it is whole, and whether more of it is to come.
 *
 * Routers' End-of-RIB markers in Route Monitoring promise nothing: IOS XR marks some dumps and not
 * others, and FRR and GoBGP only those to a new collector. So each answer here rests on facts about
 * that very table. */
#pragma once

#include "collector/model/table.h"

/* The table's first announcement starts a dump, and is not just churn seen by a late collector. */
bool dump_is_seen_from_start(const struct table *table);
/* What an End-of-RIB that has just come shows. */
enum wholeness dump_wholeness_at_marker(const struct table *table);
/* After a graceful restart, BIRD sends its early marker and then only the routes that changed. */
bool dump_may_hold_only_changes(const struct table *table);
/* A dump that fell quiet with no marker is whole by other evidence. */
bool dump_is_confirmed(const struct table *table);

/* The peer or the router that sends this mirrored table must end it with a marker, and has not. */
bool dump_owes_marker(const struct table *table);
/* The router's statistics count more routes than have come, and than were `withdrawn` since. */
bool dump_lacks_routes(const struct table *table, uint64_t withdrawn);
