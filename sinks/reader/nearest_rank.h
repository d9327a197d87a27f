/* A percentile for SQLite, which has none. */
#pragma once

#include <sqlite3.h>

/* Adds the aggregate nearest_rank(number, percent): the smallest of the whole numbers that at least
 * `percent` (1 to 100) in a hundred of them do not exceed. NULLs are left out. */
void nearest_rank_register(sqlite3 *db);
