#include "collector/rib/path_store.h"

#include "collector/rib/chain.h"

/* A slot holds a key's one plain path itself, as attributes and generation. Anything more takes a
 * chain. The slot then has that with this bit set, and a generation that is no later than any of
 * its paths'. */
#define CHAINED (UINT32_C(1) << 31)

static bool is_plain(struct path path)
{
    return !path.has_id && !path.has_label && !path.digest && !path.borrowed;
}

static struct path plain_path(struct slot slot)
{
    return (struct path){.attributes = slot.content, .generation = slot.generation};
}

void path_store_init(struct path_store *store, struct rib *rib, const struct family_class *class)
{
    *store = (struct path_store){.rib = rib, .keys = rib_keys(rib, class)};
}

void path_store_free(struct path_store *store)
{
    slots_free(&store->slots, &store->rib->arena);
}

static void set_chain(struct rib *rib, struct slot *slot, uint32_t chain)
{
    struct chain_node first = *chain_node_at(&rib->arena, chain);

    slot->content = chain | CHAINED;
    if (first.next || !is_plain(first.path))
        return;
    arena_release(&rib->arena, chain, sizeof first);
    *slot = (struct slot){first.path.attributes, first.path.generation};
}

static enum put_result put_in_chain(struct rib *rib, struct slot *slot, struct path path,
                                    size_t most_paths, struct path *old)
{
    uint32_t chain =
        slot->content & CHAINED ? slot->content & ~CHAINED : chain_of_one(rib, plain_path(*slot));
    enum put_result result = chain_put(rib, &chain, path, most_paths, old);

    set_chain(rib, slot, chain);
    return result;
}

static enum put_result place(struct path_store *store, uint32_t key, const struct path *path,
                             size_t most_paths, struct path *old)
{
    struct arena *arena = &store->rib->arena;
    struct slot *slot = slots_find(&store->slots, arena, key);
    struct slot plain = {path->attributes, path->generation};

    if (!slot && most_paths == NO_NEW_PATHS)
        return PUT_REFUSED;
    if (!slot) {
        slot = slots_add(&store->slots, arena, key);
        *slot = is_plain(*path)
                    ? plain
                    : (struct slot){.content = chain_of_one(store->rib, *path) | CHAINED};
        key_store_retain(store->keys, key);
        return PUT_ADDED;
    }
    if (slot->content & CHAINED || !is_plain(*path))
        return put_in_chain(store->rib, slot, *path, most_paths, old);
    *old = plain_path(*slot);
    *slot = plain;
    return PUT_REPLACED;
}

enum put_result path_store_put(struct path_store *store, uint32_t key, const struct path *path,
                               size_t most_paths, struct path *old)
{
    struct rib *rib = store->rib;
    enum put_result result = place(store, key, path, most_paths, old);

    if (result != PUT_REFUSED)
        attribute_pool_retain(&rib->attributes, path->attributes);
    store->path_count += result == PUT_ADDED;
    return result;
}

/* Leaves the slot's content 0 if that was its last path. */
static bool take_path(struct rib *rib, struct slot *slot, struct path *path)
{
    uint32_t chain = slot->content & CHAINED ? slot->content & ~CHAINED : 0;

    if (!chain)
        *path = plain_path(*slot);
    else if (!chain_remove(rib, &chain, path))
        return false;
    if (chain)
        set_chain(rib, slot, chain);
    else
        slot->content = 0;
    return true;
}

bool path_store_remove(struct path_store *store, uint32_t key, struct path *path)
{
    struct rib *rib = store->rib;
    struct slot *slot = key == NO_KEY ? NULL : slots_find(&store->slots, &rib->arena, key);

    if (!slot || !take_path(rib, slot, path))
        return false;
    store->path_count--;
    if (!slot->content) {
        slots_remove(&store->slots, &rib->arena, key);
        key_store_release(store->keys, key);
    }
    return true;
}

bool path_store_find(const struct path_store *store, uint32_t key, struct path *path)
{
    struct slot slot = path_store_paths(store, key).next;

    if (!(slot.content & CHAINED)) {
        *path = slot.content ? plain_path(slot) : *path;
        return slot.content;
    }
    const struct chain_node *node = chain_find(store->rib, slot.content & ~CHAINED, *path);
    *path = node ? node->path : *path;
    return node;
}

struct path_walk path_store_paths(const struct path_store *store, uint32_t key)
{
    const struct arena *arena = &store->rib->arena;
    const struct slot *slot = key == NO_KEY ? NULL : slots_find(&store->slots, arena, key);

    return (struct path_walk){arena, slot ? *slot : (struct slot){0}};
}

bool path_next(struct path_walk *walk, struct path *path)
{
    if (!walk->next.content)
        return false;
    if (!(walk->next.content & CHAINED)) {
        *path = plain_path(walk->next);
        walk->next.content = 0;
        return true;
    }
    const struct chain_node *node = chain_node_at(walk->arena, walk->next.content & ~CHAINED);
    if (!node->path.attributes) /* a header */
        node = chain_node_at(walk->arena, node->next);
    *path = node->path;
    walk->next.content = node->next ? node->next | CHAINED : 0;

    /* A plain last node moves into the slot once it is alone, so read it ahead. */
    const struct chain_node *ahead = node->next ? chain_node_at(walk->arena, node->next) : NULL;
    if (ahead && !ahead->next && is_plain(ahead->path))
        walk->next = (struct slot){ahead->path.attributes, ahead->path.generation};
    return true;
}

void path_to_nlri(struct path path, struct nlri *nlri)
{
    nlri->has_path_id = path.has_id;
    nlri->path_id = path.id;
    nlri->label_count = path.has_label;
    nlri->labels[0] = path.label;
}
