/* The members that only some route events have. Each function appends to a group's `extra`. */
#pragma once

#include "parsers/bgp/verdict.h"
#include "parsers/bmp/monitoring.h"
#include "sinks/event/batch.h"

/* What the router (`errored`) or RFC 7606 made of a mirrored UPDATE. */
void route_extra_of_verdict(struct buffer *extra, bool errored, const struct verdict *verdict,
                            const struct route_group *group);
/* The TLVs about the route with this number in its BMP message. */
void route_extra_of_tlvs(struct buffer *extra, const struct bmp_monitoring *monitoring,
                         uint32_t index);
