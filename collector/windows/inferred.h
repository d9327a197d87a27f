/* Windows of kind `inferred`: where nothing is mirrored, a refresh shows only as a burst that
 * repeats most of a table. Any repeated route starts a burst, which becomes a window if it grows.
 */
#pragma once

#include "collector/model/table.h"

/* For a Route Monitoring table of a peer. */
void inferred_watch(struct table *table);
