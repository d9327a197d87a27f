#include "collector/rib/table.h"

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
    return !path.has_id && !path.has_label && !path.borrowed;
}

static struct path plain_path(struct slot slot)
{
    return (struct path){.attributes = slot.content, .generation = slot.generation};
}

void table_init(struct table *table, struct rib *rib, const struct family_class *class)
{
    *table = (struct table){.rib = rib, .keys = rib_keys(rib, class)};
}

void table_free(struct table *table)
{
    slots_free(&table->slots, &table->rib->arena);
}

/* The link to the node of `wanted`, or the chain's end. `length` gets the nodes before it. */
static uint32_t *find_link(struct arena *arena, struct slot *slot, struct path wanted,
                           size_t *length)
{
    uint32_t *link = &slot->content, *stand_in = NULL;

    if (!(slot->content & CHAINED))
        slot->content = make_node(arena, plain_path(*slot));
    for (*length = 0; *link; link = &node_at(arena, *link)->next, ++*length) {
        struct path path = node_at(arena, *link)->path;
        if (path.has_id == wanted.has_id && path.id == wanted.id)
            return link;
        if (path.borrowed && !path.has_id)
            stand_in = link;
    }
    return stand_in ? stand_in : link;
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

static enum put_result place(struct table *table, uint32_t key, struct path path, size_t most_paths,
                             struct path *old)
{
    struct arena *arena = &table->rib->arena;
    struct slot *slot = slots_find(&table->slots, arena, key);
    struct slot plain = {path.attributes, path.generation};

    if (!slot && most_paths == NO_NEW_PATHS)
        return PUT_REFUSED;
    if (!slot) {
        slot = slots_add(&table->slots, arena, key);
        *slot = is_plain(path) ? plain : (struct slot){.content = make_node(arena, path)};
        key_store_retain(table->keys, key);
        return PUT_ADDED;
    }
    if (slot->content & CHAINED || !is_plain(path))
        return put_in_chain(arena, slot, path, most_paths, old);
    *old = plain_path(*slot);
    *slot = plain;
    return PUT_REPLACED;
}

enum put_result table_put(struct table *table, uint32_t key, struct path path, size_t most_paths,
                          struct path *old)
{
    struct rib *rib = table->rib;
    enum put_result result = place(table, key, path, most_paths, old);

    if (result != PUT_REFUSED)
        attribute_pool_retain(&rib->attributes, path.attributes);
    if (result == PUT_REPLACED)
        attribute_pool_release(&rib->attributes, old->attributes);
    table->path_count += result == PUT_ADDED;
    rib->paths += result == PUT_ADDED;
    return result;
}

/* Leaves the slot's content 0 if that was its last path. */
static bool take_path(struct arena *arena, struct slot *slot, struct path *path)
{
    size_t length;

    if (!(slot->content & CHAINED) && !path->has_id) {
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

bool table_remove(struct table *table, uint32_t key, struct path *path)
{
    struct rib *rib = table->rib;
    struct slot *slot = key == NO_KEY ? NULL : slots_find(&table->slots, &rib->arena, key);

    if (!slot || !take_path(&rib->arena, slot, path))
        return false;
    attribute_pool_release(&rib->attributes, path->attributes);
    table->path_count--;
    rib->paths--;
    if (!slot->content) {
        slots_remove(&table->slots, &rib->arena, key);
        key_store_release(table->keys, key);
    }
    return true;
}

bool table_clear(struct table *table, uint32_t *position, size_t *budget)
{
    struct path path;

    for (; table->path_count && *budget; --*budget) {
        *position = table_next_key(table, *position);
        struct path_walk walk = table_paths(table, *position);
        if (path_next(&walk, &path))
            table_remove(table, *position, &path);
    }
    return !table->path_count;
}

struct path_walk table_paths(const struct table *table, uint32_t key)
{
    const struct arena *arena = &table->rib->arena;
    const struct slot *slot = key == NO_KEY ? NULL : slots_find(&table->slots, arena, key);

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
