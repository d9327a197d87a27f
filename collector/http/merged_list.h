/* Lists of things that begin and end, newest first. Each is taken from the best place that has it:
 * history once it holds the end, else the live state, else the memory of it (just_ended.h). */
#pragma once

#include "collector/http/request.h"
#include "collector/http/sql_builder.h"

/* The columns that say which router, peer and family a record is about. */
#define RECORD_SUBJECT                                                                          \
    "connection_id, source, router, router_id, router_name, peer_id, peer, peer_asn, peer_rd, " \
    "peer_bgp_id, "                                                                             \
    "peer_type, peer_description, peer_vrf, afi, safi"

/* An index that finds the few records with one value of a parameter. */
struct narrow_index {
    const char *name; /* NULL after the last */
    enum parameter parameter;
    const char *except; /* the value that it does not serve, if any */
};

struct record_type {
    const char *table, *columns;
    const char *id, *began, *ended; /* fields; `ended` is absent until the end */

    /* See stored_list.c. The narrowest index comes first. */
    const struct narrow_index *narrow_indexes;
    const char *time_index, *kind_index; /* the second may be NULL */
    bool indexes_words;

    /* Adds fields from other tables to a page of a list. May be NULL. */
    void (*complete)(struct request *, struct items *);

    /* The rest is zero for a type that only history has. */
    void (*list_live)(const struct request *, struct items *);
    enum just_ended_kind just_ended;
    enum parameter state_parameter;
    const char *live_state, *gone_state, *stored_state;
    const char *bulky; /* a field of live records that lists leave out */
};

extern const struct record_type window_records, alert_records, anomaly_records;

/* Fills the empty `records` with the page that the request's parameters ask for, and some more if
 * there are. */
void merged_list_collect(struct request *request, const struct record_type *type,
                         struct items *records);
/* Answers the request with such a page, as JSON or as CSV with these columns. */
void merged_list_answer(struct request *request, const struct record_type *type,
                        const char *const *columns);
