/* The SQL for history's part of a list of windows, alerts or anomalies. */
#pragma once

#include "collector/http/merged_list.h"

/* Fills the empty `stored` with the ended records of the request's page, and one more if any. */
void stored_list_fetch(struct request *request, const struct record_type *type,
                       struct items *stored);
/* Appends " FROM ... WHERE ..." for the ended records that pass the request's filters, but for
 * `since`. SQLite goes by `wide_index` unless one of the filters has a narrower one. */
void stored_add_source(struct query *query, struct request *request, const struct record_type *type,
                       const char *wide_index);
