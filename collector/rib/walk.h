/* Visits the keys that a table has in a scope, each once, in bounded steps. It holds no pointer
 * into the table, which may change in between. */
#pragma once

#include "collector/rib/path_store.h"
#include "collector/rib/scope.h"

/* {0} is at the start. */
struct walk {
    bool done;
    uint32_t older_than; /* if set, keys with no path of an earlier generation may be left out */
    bool started, by_number;
    uint32_t number; /* the next to try when going through the whole table, or else to sort */
    bool sorted;
    size_t term;       /* whose run of keys this is, */
    bool in_run, past; /* and whether `from` is set, and was visited */
    struct key from;
    struct buffer from_bytes;
};

/* The next key's number; or NO_KEY, when `done` or when the budget is spent. */
uint32_t walk_next(struct walk *walk, const struct path_store *store, const struct scope *scope,
                   size_t *budget);
/* Adds the scope's paths of generation `from` and later to `count`. True once all are counted. */
bool walk_count_paths(struct walk *walk, const struct path_store *store, const struct scope *scope,
                      uint32_t from, uint64_t *count, size_t *budget);
/* Leaves it at the start. */
void walk_free(struct walk *walk);

/* The NLRI of one of the table's keys, until the next call for its router. */
void path_store_nlri(const struct path_store *store, uint32_t key, struct nlri *nlri);
