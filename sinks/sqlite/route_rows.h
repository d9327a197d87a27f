/* Purged routes, and those of an effect, as rows. One window can concern a whole table, so they do
 * not go by way of JSON events, and what a record's routes share is bound once. */
#pragma once

#include <sqlite3.h>

#include "sinks/history/grouping.h"

extern const char purge_insert_sql[], change_insert_sql[];

/* `insert` is prepared from one of those. `scratch` is for the functions' own use. */
void route_bind_record(sqlite3_stmt *insert, const struct record *record, const char *collector,
                       struct buffer *scratch);
/* The further columns of change_insert_sql. */
void route_bind_grouping(sqlite3_stmt *insert, const struct route_group *routes,
                         struct grouping *grouping);
void route_bind_nlri(sqlite3_stmt *insert, const struct record *record, uint64_t sequence,
                     const struct nlri *nlri, struct buffer *scratch);
