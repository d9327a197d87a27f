/* The alert `refresh_storm`: too many refreshes of one peer, family and direction in a period. */
#pragma once

#include "collector/model/table.h"

struct storm {
    struct table *table;
    struct buffer times; /* int64_t, of the latest refreshes */
    struct timer calm;
    struct alert alert; /* its count is of the refreshes since the storm began */
};

void storm_init(struct storm *storm, struct table *table);
void storm_count_refresh(struct storm *storm);
void storm_free(struct storm *storm, const char *resolution);
