/* Finds the keys of one table that a query asks for, in order and in bounded steps. It works on a
 * router's table, which may change between steps, and on a copy alike. */
#pragma once

#include "collector/inspect/attribute_filter.h"
#include "collector/rib/walk.h"
#include "collector/roas/roas.h"

enum route_match { MATCH_EXACT, MATCH_LONGEST, MATCH_MORE_SPECIFIC, MATCH_LESS_SPECIFIC };

/* {0} asks for every route. */
struct route_criteria {
    struct prefix prefix;   /* no address: any */
    enum route_match match; /* the longest match is per RD */
    bool has_rd, has_route_type;
    uint64_t rd;
    uint16_t route_type;
    struct attribute_filter attributes;

    bool shows_validity, has_validity;
    enum validity validity;
    struct roas *roas; /* NULL while validity is unknown */
};

/* The paths of a store that count: those of generation `live_from` and later. */
struct routes {
    const struct path_store *store;
    uint32_t live_from;
};

/* {0} is at the start. */
struct table_search {
    bool begun, done;
    bool scans;          /* it tries each of the table's keys, and then sorts those that it found */
    bool sorted;         /* that is over */
    struct buffer found; /* their numbers */
    size_t next_found;
    struct walk walk;
    uint8_t shortened;         /* the bits taken off the prefix so far */
    struct buffer matched_rds; /* those that have their longest match, in order */
};

/* Whether a table of this family can hold such routes at all. */
bool criteria_suit(const struct route_criteria *criteria, const struct family_class *class);
bool criteria_take_all(const struct route_criteria *criteria);
/* All but the attributes and the validity. The longest match is taken as any less specific one. */
bool criteria_take_nlri(const struct route_criteria *criteria, const struct nlri *nlri);

/* The next key with a path that counts; or NO_KEY, when `done` or when the budget is spent. */
uint32_t table_search_next(struct table_search *search, struct routes routes,
                           const struct route_criteria *criteria, size_t *budget);
/* Leaves it at the start. */
void table_search_free(struct table_search *search);

/* Whether one of that key's paths counts, and has the attributes and validity that are asked
 * for. */
bool routes_take_path(struct routes routes, const struct route_criteria *criteria, uint32_t key,
                      struct path path);
/* Whether this path of the table `before` policy is not in the one `after` it. */
bool policy_rejects(struct routes before, struct routes after, uint32_t key, struct path path);
