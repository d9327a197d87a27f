/* Ends the session of live tables: their windows and alerts end, and their routes become former. */
#pragma once

#include "collector/model/table.h"

/* For all of a peer's tables, or just for `only`. It runs whatever jobs that takes at once. */
void tables_close(struct peer *peer, struct table *only, enum outcome outcome);

/* The first half of that for a whole connection. Once the jobs that it starts are done,
 * tables_close() has little left to do. */
void connection_wind_up(struct connection *connection);
