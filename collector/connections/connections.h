/* Accepts and dials BMP connections on the main loop, and hands them to the workers to read. */
#pragma once

#include "collector/connections/options.h"
#include "collector/workers/workers.h"

struct connections;

/* Logs "listening for BMP on ADDR:PORT" with the port that each listener got. The options outlive
 * the connections. NULL on failure. */
struct connections *connections_start(uv_loop_t *loop, const struct connection_options *options,
                                      struct workers *workers, struct error *error);
/* Takes the allow-list, balancers and limits from `options`, which last until the next call or the
 * stop. Routers that are connected stay. */
void connections_reconfigure(struct connections *connections,
                             const struct connection_options *options);
/* The first listener's address; NULL if there is none. */
const struct endpoint *connections_address(const struct connections *connections);
/* Reads what has already arrived, for a second at most, and closes everything. The loop must turn
 * once more afterwards. Before the workers stop. */
void connections_stop(struct connections *connections);
