#include "collector/rib/chain.h"

enum { LONGEST_UNINDEXED = 12 };

/* Where a search ended: at `node`, or at the chain's end if that is 0. */
struct position {
    uint32_t before, node; /* `before` is 0 at the start of a chain with no header */
    uint32_t length;       /* of the chain, if the search reached its end */
};

static struct chain_node *node_at(const struct rib *rib, uint32_t handle)
{
    return chain_node_at(&rib->arena, handle);
}

static struct chain_header *header_of(const struct rib *rib, uint32_t chain)
{
    return node_at(rib, chain)->path.attributes ? NULL : &node_at(rib, chain)->header;
}

uint32_t chain_of_one(struct rib *rib, struct path path)
{
    uint32_t handle = arena_allocate(&rib->arena, sizeof(struct chain_node));

    *node_at(rib, handle) = (struct chain_node){.path = path};
    return handle;
}

static bool is_same_path(struct path stored, struct path wanted)
{
    return stored.has_id == wanted.has_id && stored.id == wanted.id;
}

/* Each step can be undone, so no two numbers give the same result. */
static uint32_t scramble(uint32_t number)
{
    number = (number ^ number >> 16) * 0x9e3779b1;
    number = (number ^ number >> 15) * 0x85ebca77;
    return number ^ number >> 16;
}

/* One identifier never has the same hash in two chains, so a search need not tell them apart. */
static uint32_t hash_of(const struct rib *rib, uint32_t chain, struct path path)
{
    return scramble(chain + scramble(path.id ^ rib->chain_seed) + path.has_id);
}

/* The index gives the node before a path's own, which a removal needs. */
static void index_after(struct rib *rib, uint32_t chain, uint32_t before)
{
    uint32_t node = node_at(rib, before)->next;

    if (node)
        hash_index_add(&rib->chains, hash_of(rib, chain, node_at(rib, node)->path), before);
}

static void unindex_after(struct rib *rib, uint32_t chain, uint32_t before)
{
    uint32_t node = node_at(rib, before)->next;

    if (node)
        hash_index_remove(&rib->chains, hash_of(rib, chain, node_at(rib, node)->path), before);
}

static uint32_t add_header(struct rib *rib, uint32_t first)
{
    uint32_t chain = chain_of_one(rib, (struct path){0});
    struct chain_header *header = header_of(rib, chain);

    node_at(rib, chain)->next = first;
    *header = (struct chain_header){.last = chain};
    for (uint32_t node = first; node; node = node_at(rib, node)->next) {
        index_after(rib, chain, header->last);
        header->last = node;
        header->count++;
        header->unidentified += !node_at(rib, node)->path.has_id;
    }
    return chain;
}

static uint32_t look_up(const struct rib *rib, uint32_t chain, struct path wanted)
{
    struct hash_probe probe = hash_probe(&rib->chains, hash_of(rib, chain, wanted));
    uint32_t before;

    do
        before = hash_probe_next(&probe);
    while (before && !is_same_path(node_at(rib, node_at(rib, before)->next)->path, wanted));
    return before;
}

static struct position search_index(const struct rib *rib, uint32_t chain, struct path wanted)
{
    const struct chain_header *header = header_of(rib, chain);
    uint32_t before = look_up(rib, chain, wanted);

    if (!before && !wanted.has_id)
        before = chain;
    else if (!before && header->unidentified)
        before = look_up(rib, chain, (struct path){0});
    before = before ? before : header->last;
    return (struct position){before, node_at(rib, before)->next, header->count};
}

/* Where only one of two paths has an identifier they match, unless the very path is there too. */
static struct position search(const struct rib *rib, uint32_t chain, struct path wanted)
{
    struct position at = {.node = chain}, loose = {0};

    if (header_of(rib, chain))
        return search_index(rib, chain, wanted);
    while (at.node) {
        const struct chain_node *node = node_at(rib, at.node);
        if (is_same_path(node->path, wanted))
            return at;
        if (!loose.node && node->path.has_id != wanted.has_id)
            loose = at;
        at = (struct position){at.node, node->next, at.length + 1};
    }
    return loose.node ? loose : at;
}

struct chain_node *chain_find(const struct rib *rib, uint32_t chain, struct path wanted)
{
    uint32_t node = search(rib, chain, wanted).node;

    return node ? node_at(rib, node) : NULL;
}

static void replace(struct rib *rib, uint32_t chain, struct position at, struct path path)
{
    struct path *stored = &node_at(rib, at.node)->path;
    struct chain_header *header = is_same_path(*stored, path) ? NULL : header_of(rib, chain);

    if (header) {
        unindex_after(rib, chain, at.before);
        header->unidentified += stored->has_id - path.has_id;
    }
    *stored = path;
    if (header)
        index_after(rib, chain, at.before);
}

static void append(struct rib *rib, uint32_t *chain, struct position end, struct path path)
{
    struct chain_header *header = header_of(rib, *chain);
    uint32_t node = node_at(rib, end.before)->next = chain_of_one(rib, path);

    if (header) {
        index_after(rib, *chain, end.before);
        header->last = node;
        header->count++;
        header->unidentified += !path.has_id;
    } else if (end.length == LONGEST_UNINDEXED) {
        *chain = add_header(rib, *chain);
    }
}

enum put_result chain_put(struct rib *rib, uint32_t *chain, struct path path, size_t most_paths,
                          struct path *old)
{
    struct position at = search(rib, *chain, path);

    if (at.node) {
        *old = node_at(rib, at.node)->path;
        replace(rib, *chain, at, path);
        return PUT_REPLACED;
    }
    if (at.length >= most_paths)
        return PUT_REFUSED;
    append(rib, chain, at, path);
    return PUT_ADDED;
}

static void unlink_indexed(struct rib *rib, uint32_t *chain, struct position at)
{
    struct chain_header *header = header_of(rib, *chain);
    const struct chain_node *node = node_at(rib, at.node);

    unindex_after(rib, *chain, at.before);
    unindex_after(rib, *chain, at.node);
    node_at(rib, at.before)->next = node->next;
    index_after(rib, *chain, at.before);
    header->last = node->next ? header->last : at.before;
    header->unidentified -= !node->path.has_id;
    if (--header->count)
        return;
    arena_release(&rib->arena, *chain, sizeof *node);
    *chain = 0;
}

bool chain_remove(struct rib *rib, uint32_t *chain, struct path *path)
{
    struct position at = search(rib, *chain, *path);

    if (!at.node)
        return false;
    *path = node_at(rib, at.node)->path;
    if (header_of(rib, *chain))
        unlink_indexed(rib, chain, at);
    else
        *(at.before ? &node_at(rib, at.before)->next : chain) = node_at(rib, at.node)->next;
    arena_release(&rib->arena, at.node, sizeof(struct chain_node));
    return true;
}
