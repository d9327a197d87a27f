/* What history works out for each route of an effect, so that the database can group a million of
 * them from an index alone. docs/sql.md describes the columns. */
#pragma once

#include "sinks/event/batch.h"

/* `variant` is a run of hashes of this many hex digits, of all that can vary within a group. First
 * comes what each attribute lost: a single value's `before`, or a list's `removed`. Then come each
 * list's `before` and `after`, which a group is the least likely to share. */
enum { VARIANT_DIGITS = 8 };

/* {0} is ready for use. */
struct grouping {
    bool has_origin;
    uint32_t origin_asn;
    char key[20];
    struct buffer differences, variant; /* both empty unless the routes were changed */

    struct buffer before, after, gains, list_hashes; /* room to work in */
    struct part_list {
        struct listed_part *at;
        size_t count, capacity;
    } old_members, new_members, old_elements, new_elements;
};

/* `routes` are those of a window_change record. */
void grouping_of(struct grouping *grouping, const struct route_group *routes);
void grouping_free(struct grouping *grouping);
