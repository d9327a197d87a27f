/* The saved tables, which let a router's tables outlast the collector.
 *
 * The store is a sink of the outbox, like any other consumer of the route events that change a
 * table. So after a crash it holds just what the outbox had accepted, and saving never holds up a
 * router. It appends each router's changes to a journal (recording.c). When a journal has grown
 * wasteful, or was lost, it is written anew from the tables in memory (upkeep.c). At a start, each
 * journal is read back into a gone router with former tables (reading.c).
 *
 * The store never fails and never waits. Whatever it cannot vouch for it gives up, and then the
 * router's next `router_up` says `fresh`. It does not sync either: after a power cut, sinks may
 * have had events that the outbox lost, so no saved table could be trusted anyway. */
#pragma once

#include "collector/workers/workers.h"

struct store;

/* Touches nothing yet. Without `saves_routes`, only routers and peers are kept. */
struct store *store_new(const char *data_dir, bool saves_routes);
/* For a replay, which saves nothing but outdates the routers that it plays. NULL if the directory
 * has no saved tables. */
struct store *store_new_for_replay(const char *data_dir);
/* For delivery_options. */
const struct built_in_sink *store_as_sink(struct store *store);

/* Before any router connects: catches up with the outbox, and starts to restore the routers. */
void store_attach(struct store *store, struct delivery *delivery, struct workers *workers);
/* Before workers_stop(). */
void store_detach(struct store *store);
/* After delivery_stop(). It may be NULL. */
void store_free(struct store *store);
