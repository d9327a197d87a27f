/* The options draft can be read in several ways on the NLRI Prefix option, and one message often
 * parses in two. The table decides: a sender asks for routes that are there. */
#pragma once

#include "collector/model/table.h"
#include "parsers/bgp/refresh.h"

/* Sets the message's reading to the one under which the table has routes, or that the operator set.
 * Where that leaves its scope in doubt, it sets `ambiguous`, and its window must purge nothing. */
void choose_prefix_reading(struct bgp_refresh *refresh, const struct table *table);
