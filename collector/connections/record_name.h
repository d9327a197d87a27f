/* A recording's name says whose feed it is: "192.0.2.1_20260131T235959Z_40312.bmp" has the router's
 * address, the time, and its port. IPv6 has dashes for colons, which scp and tar would misread. */
#pragma once

#include "collector/net/endpoint.h"

/* For the caller to free. */
char *record_name_format(const struct endpoint *router, int64_t wall_us);
/* Takes a path, with any further suffix such as ".gz". False for other names. */
bool record_name_parse(const char *path, struct endpoint *router);
