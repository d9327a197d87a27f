/* How a table keeps its routes: for each key, its paths.
 *
 * A key's paths either all have identifiers, or there is one without. Some routers leave the
 * identifiers out of a dump and send them later, so a path of the one form matches the key's first
 * path of the other. */
#pragma once

#include "collector/rib/path.h"
#include "collector/rib/rib.h"
#include "collector/rib/slots.h"

struct path_store {
    struct rib *rib;
    struct key_store *keys;
    struct slots slots;
    uint32_t path_count;
};

void path_store_init(struct path_store *store, struct rib *rib, const struct family_class *class);
/* Once it is empty, or just before rib_dismantle(). */
void path_store_free(struct path_store *store);

/* How many paths the key may have after a put; with none to spare, it can only replace one. */
enum { NO_NEW_PATHS = 0 };

/* Takes references of its own. `old` gets a replaced path, and the caller its attributes'
 * reference. */
enum put_result path_store_put(struct path_store *store, uint32_t key, const struct path *path,
                               size_t most_paths, struct path *old);
/* `path` gives the id and gets the removed path, and the caller its attributes' reference. The key
 * may be gone with it. */
bool path_store_remove(struct path_store *store, uint32_t key, struct path *path);

/* `path` gives the id, and gets the path that a put or a removal would meet. */
bool path_store_find(const struct path_store *store, uint32_t key, struct path *path);

static inline bool path_store_has(const struct path_store *store, uint32_t key)
{
    return key != NO_KEY && slots_find(&store->slots, &store->rib->arena, key);
}

/* The table's first key number from `key` on, or NO_KEY. */
static inline uint32_t path_store_next_key(const struct path_store *store, uint32_t key)
{
    _Static_assert(NO_SLOT == NO_KEY, "the end is passed on as it is");
    return slots_next(&store->slots, &store->rib->arena, key);
}

/* Visits a key's paths, oldest first. The path last given may be removed on the way. */
struct path_walk {
    const struct arena *arena;
    struct slot next;
};

struct path_walk path_store_paths(const struct path_store *store, uint32_t key);
bool path_next(struct path_walk *walk, struct path *path);

/* Completes an NLRI that key_to_nlri() gave. */
void path_to_nlri(struct path path, struct nlri *nlri);
