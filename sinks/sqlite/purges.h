/* Purged routes as rows. A refresh can purge a whole table, so they do not go by way of JSON
 * events, and what a record's routes share is bound once. */
#pragma once

#include <sqlite3.h>

#include "sinks/event/batch.h"

extern const char purge_insert_sql[];

/* `insert` is prepared from purge_insert_sql. `scratch` is for the functions' own use. */
void purge_bind_record(sqlite3_stmt *insert, const struct record *record, const char *collector,
                       struct buffer *scratch);
void purge_bind_route(sqlite3_stmt *insert, const struct record *record, uint64_t sequence,
                      const struct nlri *nlri, struct buffer *scratch);
