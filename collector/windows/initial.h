/* Windows of kind `initial`: a table's first dump, from Peer Up to End-of-RIB. */
#pragma once

#include "collector/model/table.h"

void initial_watch(struct table *table);
