/* The paths of one key, where a slot cannot hold them: a list of nodes, oldest first. A chain is
 * named by its first node's handle, and 0 is an empty one.
 *
 * A long chain, as ADD-PATH can give, starts with a header that is no path, and has its nodes in
 * the rib's index. So finding a path costs the same among thousands as among a few. */
#pragma once

#include "collector/rib/path.h"
#include "collector/rib/rib.h"

struct chain_header {
    uint32_t no_attributes; /* 0, by which it is told from a path */
    uint32_t count, last;
    uint32_t unidentified; /* how many paths have no identifier */
};

struct chain_node {
    uint32_t next;
    union {
        struct path path;
        struct chain_header header;
    };
};

uint32_t chain_of_one(struct rib *rib, struct path path);
/* The node of the path that `wanted` matches, or NULL. */
struct chain_node *chain_find(const struct rib *rib, uint32_t chain, struct path wanted);
/* These two are as in path_store.h, but take and give no references. */
enum put_result chain_put(struct rib *rib, uint32_t *chain, struct path path, size_t most_paths,
                          struct path *old);
bool chain_remove(struct rib *rib, uint32_t *chain, struct path *path);

static inline struct chain_node *chain_node_at(const struct arena *arena, uint32_t handle)
{
    return arena_at(arena, handle);
}
