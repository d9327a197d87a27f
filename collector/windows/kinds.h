#pragma once

#include "collector/model/table.h"

/* For a table that has just woken: each kind of window that can occur on it starts to listen. Those
 * from BoRR to EoRR start with their first ROUTE-REFRESH. */
void windows_watch(struct table *table);
