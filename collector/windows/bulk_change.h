/* Windows of kind `bulk_change`: a large share of a table changes or goes within seconds, and no
 * other window accounts for it. That is a policy change on a router that does not mirror, or that
 * applies the policy to its stored copy of the routes. */
#pragma once

#include "collector/model/table.h"

/* For a Route Monitoring table of a peer. */
void bulk_change_watch(struct table *table);
