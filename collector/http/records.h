/* Lists of things that begin and end, newest first. Each is taken from the best place that has it:
 * history once it holds the end, else the live state, else the memory of it (recent.h). */
#pragma once

#include "collector/http/query.h"
#include "collector/http/request.h"

struct record_type {
    const char *table, *columns;
    const char *id, *began, *ended; /* fields; `ended` is absent until the end */

    /* The rest is zero for a type that only history has. */
    void (*list_live)(const struct request *, struct items *);
    enum recent_kind recent;
    enum parameter state_parameter;
    const char *live_state, *gone_state, *stored_state;
    const char *bulky; /* a field of live records that lists leave out */
};

extern const struct record_type window_records, alert_records, anomaly_records;

/* Fills the empty `records` with the page that the request's parameters ask for, and some more if
 * there are. */
void records_collect(struct request *request, const struct record_type *type,
                     struct items *records);
/* Appends " FROM ... WHERE ..." for the ended records that pass the parameters' filters. */
void records_add_source(struct query *query, const struct record_type *type,
                        const struct parameters *parameters);
