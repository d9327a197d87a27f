/* The alert `refresh_storm`: too many refreshes of one peer, family and direction in a period. */
#pragma once

#include "collector/refresh/view.h"

struct storm {
    struct peer_view *view;
    struct buffer times; /* int64_t, of the latest refreshes */
    uint64_t count;      /* since the storm began */
    struct timer calm;
    struct alert alert;
};

void storm_init(struct storm *storm, struct peer_view *view);
void storm_count_refresh(struct storm *storm);
void storm_free(struct storm *storm, const char *resolution);
