/* The alert `mass_purge`: a refresh removed more than a set share of a table. */
#pragma once

#include "collector/model/table.h"

bool is_mass_purge(const struct table *table, uint64_t purged, uint64_t paths_before);
void mass_purge_fire(struct table *table, uint64_t window, uint64_t purged, uint64_t paths_before);
