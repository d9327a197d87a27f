/* The alert `mass_purge`: a refresh removed more than a set share of a table. */
#pragma once

#include "collector/refresh/window.h"

void mass_purge_check(struct peer_view *view, uint64_t window, uint64_t purged,
                      uint64_t table_paths);
