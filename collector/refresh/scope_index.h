/* Finds the scopes that hold a route, without trying each. A term is filed under its most selective
 * condition, so a route costs one look-up per shape of condition in use, such as "a /16". */
#pragma once

#include "collector/rib/scope.h"

struct scope_entry;

/* Its owner embeds it. */
struct indexed_scope {
    struct scope_entry *entries;
    size_t entry_count;
    uint64_t last_search;
};

struct scope_shape {
    uint8_t kind, bits;
    uint32_t entries;
};

/* {0} is empty, and an empty one holds no memory. */
struct scope_index {
    struct scope_entry **buckets;
    size_t bucket_count, entry_count;
    struct scope_shape *shapes;
    size_t shape_count;
    uint64_t seed, searches;
};

/* `scope` must last until it is removed. */
void scope_index_add(struct scope_index *index, struct indexed_scope *indexed,
                     const struct scope *scope);
void scope_index_remove(struct scope_index *index, struct indexed_scope *indexed);

/* Calls `found` once for each; it must not change the index. */
void scope_index_search(struct scope_index *index, const struct nlri *nlri,
                        void (*found)(struct indexed_scope *, void *context), void *context);
