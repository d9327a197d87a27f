/* How routes and their changes are shown. */
#pragma once

#include "collector/cli/client/table.h"

extern const struct column route_table[], change_table[];

/* Appends a paragraph with every attribute of a route, or of a change. */
void route_put_detail(const json_t *route, struct buffer *out);
