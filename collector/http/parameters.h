/* The parameters of a query string: checked, and rewritten the way events write such values. */
#pragma once

#include "collector/http/json_item_list.h"
#include "support/error.h"

enum parameter {
    /* Each of these asks that the field of its name has its value. */
    BY_ROUTER,
    BY_ROUTER_NAME,
    BY_ROUTER_ID,
    BY_CONNECTION,
    BY_SOURCE,
    BY_PEER,
    BY_PEER_ASN,
    BY_PEER_RD,
    BY_PEER_ID,
    BY_PEER_BGP_ID,
    BY_AFI,
    BY_SAFI,
    BY_KIND,
    BY_DIRECTION,
    BY_OUTCOME,
    BY_ACCURACY,
    BY_STALLED,
    BY_NAME,
    BY_SEVERITY,
    BY_WINDOW,
    BY_CODE,
    BY_PEER_STATE,
    BY_ROUTER_STATE,
    BY_MIRRORING,
    FIELD_FILTER_COUNT,

    BY_WORDS = FIELD_FILTER_COUNT,
    BY_WINDOW_STATE,
    BY_ALERT_STATE,
    BY_SINCE,
    BY_UNTIL,
    WITH_GONE,
    BY_PREFIX,
    BY_MATCH,
    BY_VIEW,
    BY_RD,
    BY_ROUTE_SET,
    BY_GROUPED_SET,
    BY_GROUP,
    BY_ROUTE_TYPE,
    BY_VRF,
    BY_ORIGIN_ASN,
    BY_PATH_ASN,
    BY_COMMUNITY,
    BY_NEXT_HOP,
    BY_REJECTED,
    BY_VALIDITY,
    BY_CHANGE,
    AT_TIME,
    FROM_TIME,
    TO_TIME,
    RANKED_BY,
    PAGE_LIMIT,
    PAGE_FORMAT,
    PAGE_ROUTE_FORMAT,
    PAGE_AFTER_KEY,
    PAGE_AFTER_RECORD,
    PAGE_OFFSET,
    PARAMETER_COUNT
};

_Static_assert(PARAMETER_COUNT <= 64, "a set of parameters is one word");
#define PARAMETER(id) (UINT64_C(1) << (id))

enum { PARAMETER_SIZE = 256, PAGE_DEFAULT = 100, PAGE_MAXIMUM = 1000, LARGE_PAGE_MAXIMUM = 10000 };

struct parameter_value {
    bool given;
    char text[PARAMETER_SIZE];
    uint64_t number; /* of a number, an RD or a time; the index of a choice */
};

struct parameters {
    uint64_t allowed; /* a PARAMETER() bit each */
    struct parameter_value of[PARAMETER_COUNT];
};

/* Each error names the parameter. */
bool parameters_add(struct parameters *parameters, const char *name, const char *text,
                    size_t length, struct error *error);
/* Checks those that depend on each other, and fills in the limit. */
bool parameters_finish(struct parameters *parameters, struct error *error);

/* For a filter that the program itself adds. */
void parameter_set(struct parameters *parameters, enum parameter parameter, const char *text);

const char *parameter_name(enum parameter parameter);
bool parameter_is_number(enum parameter parameter);
/* NULL if it was not given. */
const char *parameter_text(const struct parameters *parameters, enum parameter parameter);
bool parameter_is(const struct parameters *parameters, enum parameter parameter, const char *text);

bool parameters_want_csv(const struct parameters *parameters);

/* Whether the item passes the field filters and BY_WORDS. Fits items_keep(). */
bool parameters_match(const struct item *item, const void *parameters);
