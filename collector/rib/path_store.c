#include "collector/rib/path_store.h"

/* A slot holds a key's one plain path itself, as attributes and generation. Anything more takes a
 * chain of nodes, and the slot has the first one's handle with this bit set, and a generation that
 * is no later than any of theirs. */
#define CHAINED (UINT32_C(1) << 31)

struct node {
    uint32_t next; /* as a slot's content, or 0 */
    struct path path;
};

static struct node *node_at(const struct arena *arena, uint32_t content)
{
    return arena_at(arena, content & ~CHAINED);
}

static uint32_t make_node(struct arena *arena, struct path path)
{
    uint32_t content = arena_allocate(arena, sizeof(struct node)) | CHAINED;

    *node_at(arena, content) = (struct node){.path = path};
    return content;
}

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

static bool is_same_path(struct path stored, struct path wanted)
{
    return stored.has_id == wanted.has_id && stored.id == wanted.id;
}

/* Where only one of two paths has an identifier they match, unless the very path is there too. */
static bool matches_loosely(struct path stored, struct path wanted)
{
    return stored.has_id != wanted.has_id;
}

/* The link to the node of `wanted`, or the chain's end. `length` gets the nodes before it. */
static uint32_t *find_link(struct arena *arena, struct slot *slot, struct path wanted,
                           size_t *length)
{
    uint32_t *link = &slot->content, *loose = NULL;

    if (!(slot->content & CHAINED))
        slot->content = make_node(arena, plain_path(*slot));
    for (*length = 0; *link; ++*length) {
        struct node *node = node_at(arena, *link);
        if (is_same_path(node->path, wanted))
            return link;
        if (!loose && matches_loosely(node->path, wanted))
            loose = link;
        link = &node->next;
    }
    return loose ? loose : link;
}

static void unchain_if_plain(struct arena *arena, struct slot *slot)
{
    struct node node = *node_at(arena, slot->content);

    if (node.next || !is_plain(node.path))
        return;
    arena_release(arena, slot->content & ~CHAINED, sizeof node);
    *slot = (struct slot){node.path.attributes, node.path.generation};
}

static enum put_result put_in_chain(struct arena *arena, struct slot *slot, struct path path,
                                    size_t most_paths, struct path *old)
{
    size_t length;
    uint32_t *link = find_link(arena, slot, path, &length);
    enum put_result result = *link ? PUT_REPLACED : length < most_paths ? PUT_ADDED : PUT_REFUSED;

    if (result == PUT_REPLACED) {
        *old = node_at(arena, *link)->path;
        node_at(arena, *link)->path = path;
    } else if (result == PUT_ADDED) {
        *link = make_node(arena, path);
    }
    unchain_if_plain(arena, slot);
    return result;
}

static enum put_result place(struct path_store *store, uint32_t key, struct path path,
                             size_t most_paths, struct path *old)
{
    struct arena *arena = &store->rib->arena;
    struct slot *slot = slots_find(&store->slots, arena, key);
    struct slot plain = {path.attributes, path.generation};

    if (!slot && most_paths == NO_NEW_PATHS)
        return PUT_REFUSED;
    if (!slot) {
        slot = slots_add(&store->slots, arena, key);
        *slot = is_plain(path) ? plain : (struct slot){.content = make_node(arena, path)};
        key_store_retain(store->keys, key);
        return PUT_ADDED;
    }
    if (slot->content & CHAINED || !is_plain(path))
        return put_in_chain(arena, slot, path, most_paths, old);
    *old = plain_path(*slot);
    *slot = plain;
    return PUT_REPLACED;
}

enum put_result path_store_put(struct path_store *store, uint32_t key, struct path path,
                               size_t most_paths, struct path *old)
{
    struct rib *rib = store->rib;
    enum put_result result = place(store, key, path, most_paths, old);

    if (result != PUT_REFUSED)
        attribute_pool_retain(&rib->attributes, path.attributes);
    store->path_count += result == PUT_ADDED;
    return result;
}

/* Leaves the slot's content 0 if that was its last path. */
static bool take_path(struct arena *arena, struct slot *slot, struct path *path)
{
    size_t length;

    if (!(slot->content & CHAINED)) {
        *path = plain_path(*slot);
        slot->content = 0;
        return true;
    }
    uint32_t *link = find_link(arena, slot, *path, &length), found = *link;
    if (found) {
        *path = node_at(arena, found)->path;
        *link = node_at(arena, found)->next;
        arena_release(arena, found & ~CHAINED, sizeof(struct node));
    }
    if (slot->content)
        unchain_if_plain(arena, slot);
    return found;
}

bool path_store_remove(struct path_store *store, uint32_t key, struct path *path)
{
    struct rib *rib = store->rib;
    struct slot *slot = key == NO_KEY ? NULL : slots_find(&store->slots, &rib->arena, key);

    if (!slot || !take_path(&rib->arena, slot, path))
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
    struct path stored, wanted = *path;
    bool found = false;

    for (struct path_walk walk = path_store_paths(store, key); path_next(&walk, &stored);) {
        if (is_same_path(stored, wanted)) {
            *path = stored;
            return true;
        }
        if (!found && matches_loosely(stored, wanted)) {
            *path = stored;
            found = true;
        }
    }
    return found;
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
    const struct node *node = node_at(walk->arena, walk->next.content);
    *path = node->path;
    walk->next.content = node->next;

    /* A plain last node moves into the slot once it is alone, so read it ahead. */
    const struct node *ahead = node->next ? node_at(walk->arena, node->next) : NULL;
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
