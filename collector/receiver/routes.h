/* Applies the routes of one part of an UPDATE to a table, and gives their events. */
#pragma once

#include "collector/receiver/route_reader.h"
#include "parsers/bgp/verdict.h"
#include "parsers/bmp/monitoring.h"

/* What the routes' events say beyond their NLRI and attributes. */
struct route_remarks {
    const struct bmp_monitoring *monitoring; /* whose TLVs may describe them; or NULL */
    uint32_t index;                          /* of the first route within the BMP message, from 1 */
    bool errored;
    const struct verdict *verdict;
};

/* `attributes` is the group's set in the pool, or 0 for a withdrawal. `reader` has begun. */
void routes_apply(struct table *table, const struct route_group *group, struct route_reader *reader,
                  uint32_t attributes, struct route_remarks remarks);
/* For routes that change no table. */
void routes_report_only(struct table *table, const struct route_group *group,
                        struct route_remarks remarks);
