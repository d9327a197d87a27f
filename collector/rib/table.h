/* The routes of one peer, family and view: for each key, its paths. */
#pragma once

#include "collector/rib/rib.h"
#include "collector/rib/slots.h"

/* A value: tables keep it in whichever form is smallest. */
struct path {
    uint32_t attributes; /* a handle of the attribute pool */
    uint32_t generation; /* the owner's, when the route was last announced */
    uint32_t id;
    uint32_t label : 24; /* the first */
    bool has_id : 1, has_label : 1;
    bool borrowed : 1; /* copied from another view; without an id it stands for any path */
};

struct table {
    struct rib *rib;
    struct key_store *keys;
    struct slots slots;
    uint32_t path_count;
};

void table_init(struct table *table, struct rib *rib, const struct family_class *class);
/* Removes up to `*budget` paths, from key `*position` (at first 0) on. True once none is left. */
bool table_clear(struct table *table, uint32_t *position, size_t *budget);
/* After table_clear(), or just before rib_dismantle(). */
void table_free(struct table *table);

/* How many paths the key may have after a put; with none to spare, it can only replace one. */
enum { NO_NEW_PATHS = 0 };
enum put_result { PUT_ADDED, PUT_REPLACED, PUT_REFUSED };

/* Takes references of its own. `old` gets a replaced path, whose attributes may be gone. */
enum put_result table_put(struct table *table, uint32_t key, struct path path, size_t most_paths,
                          struct path *old);
/* `path` gives the id, and gets the removed path. The key may be gone with it. */
bool table_remove(struct table *table, uint32_t key, struct path *path);

static inline bool table_has(const struct table *table, uint32_t key)
{
    return key != NO_KEY && slots_find(&table->slots, &table->rib->arena, key);
}

/* The table's first key number from `key` on, or NO_KEY. */
static inline uint32_t table_next_key(const struct table *table, uint32_t key)
{
    _Static_assert(NO_SLOT == NO_KEY, "the end is passed on as it is");
    return slots_next(&table->slots, &table->rib->arena, key);
}

/* Visits a key's paths, oldest first. The path last given may be removed on the way. */
struct path_walk {
    const struct arena *arena;
    struct slot next;
};

struct path_walk table_paths(const struct table *table, uint32_t key);
bool path_next(struct path_walk *walk, struct path *path);

/* Completes an NLRI that key_to_nlri() gave. */
void path_to_nlri(struct path path, struct nlri *nlri);
