#include "collector/store/loader.h"

#include <stdlib.h>

#include "collector/store/format.h"
#include "support/clock.h"
#include "support/memory.h"
#include "support/text.h"

enum { TEXT_SIZE = 1024 };

static int64_t read_wall_time(struct cursor *entries)
{
    return time_clamp((int64_t)cursor_u64(entries));
}

static struct ending read_ending(const struct loader *loader, struct cursor *entries)
{
    struct ending ending = {.wall_us = read_wall_time(entries)};
    uint64_t running_us = cursor_u64(entries);

    if (running_us < (uint64_t)loader->running_us)
        ending.age_us = loader->running_us - (int64_t)running_us;
    return ending;
}

/* An empty text becomes NULL. */
static void read_text(struct cursor *entries, char **text)
{
    struct cursor bytes = cursor_sized16(entries);
    char valid[TEXT_SIZE];

    free(*text);
    *text = bytes.length
                ? must_strdup(text_make_valid(bytes.data, bytes.length, valid, sizeof valid))
                : NULL;
}

static struct address read_address(struct cursor *entries)
{
    struct address address = address_read(entries, cursor_u8(entries));

    if (!address.length)
        cursor_fail(entries);
    return address;
}

static void read_identity(struct cursor *entries, struct event_router *router)
{
    struct event_router read = {.id = router->id, .connection = cursor_u64(entries)};

    read.address = read_address(entries);
    read.from_wire = cursor_u8(entries);
    struct cursor name = cursor_sized16(entries);
    if (name.length)
        text_make_valid(name.data, name.length, read.name, sizeof read.name);
    if (!entries->failed)
        *router = read;
}

static void load_router_up(struct loader *loader, struct cursor *entries)
{
    struct router *router = loader->router;

    read_identity(entries, &router->reporter.emitter.router);
    router->connected_us = read_wall_time(entries);
    read_text(entries, &router->description);
    loader->gone = (struct ending){.wall_us = router->routers->wall_us};
}

static void load_router_down(struct loader *loader, struct cursor *entries)
{
    struct router *router = loader->router;

    read_identity(entries, &router->reporter.emitter.router);
    loader->gone = read_ending(loader, entries);
    router->last_message_us = read_wall_time(entries);
    read_text(entries, &router->gone_reason);
}

static void load_peer(struct loader *loader, struct cursor *entries)
{
    struct event_peer fields = {.address = read_address(entries)};

    fields.asn = cursor_u32(entries);
    fields.bgp_id = cursor_u32(entries);
    fields.rd = cursor_u64(entries);
    loader->peer = entries->failed ? NULL : restore_peer(loader->router, &fields);
    loader->table = NULL;
}

static void load_note(struct loader *loader, struct cursor *entries)
{
    struct note note = note_read(entries);

    if (note.peer_type > PEER_LOC_RIB || note.peer_number > INT64_MAX)
        cursor_fail(entries);
    if (!entries->failed)
        restore_note(loader->peer, &note);
}

static void load_table(struct loader *loader, struct cursor *entries)
{
    struct family family = {.afi = cursor_u16(entries)};

    family.safi = cursor_u8(entries);
    if (!(loader->table = restore_table(loader->peer, family, cursor_u8(entries))))
        cursor_fail(entries);
}

static uint32_t *set_at(const struct loader *loader, uint64_t number)
{
    return (uint32_t *)loader->sets.data + number % SET_WINDOW;
}

/* Each of these two returns a handle, or 0. */
static uint32_t read_known_set(const struct loader *loader, struct cursor *entries)
{
    uint32_t distance = cursor_u24(entries);

    if (distance >= SET_WINDOW || distance >= loader->set_count)
        return 0;
    return *set_at(loader, loader->set_count - 1 - distance);
}

static uint32_t add_new_set(struct loader *loader, struct cursor set)
{
    struct attribute_pool *pool = &loader->router->rib.attributes;

    if (!set.length || arena_nearly_full(pool->arena))
        return 0;
    if (loader->set_count < SET_WINDOW)
        buffer_put_u32(&loader->sets, 0);
    else
        attribute_pool_release(pool, *set_at(loader, loader->set_count));
    return *set_at(loader, loader->set_count++) = attribute_pool_intern(pool, set);
}

static struct nlri_block read_nlri(const struct loader *loader, struct cursor *entries,
                                   uint8_t flags)
{
    uint8_t length = cursor_u8(entries);

    return (struct nlri_block){.class = loader->table->class,
                               .bytes = length == LONG_NLRI ? cursor_sized32(entries)
                                                            : cursor_take(entries, length),
                               .add_path = flags & ENTRY_ADD_PATH,
                               .withdrawal = flags & ENTRY_AS_WITHDRAWAL};
}

static void read_digest(struct cursor *bytes, struct path *path)
{
    path->digest = cursor_u32(bytes);
    uint32_t label = cursor_u32(bytes);
    path->has_label = label >= HAS_LABEL;
    path->label = label % HAS_LABEL;
}

/* So that the keys' places are fetched all at once, and beside that of their set. */
static void expect_keys(struct table *table, struct nlri_block block, uint8_t flags)
{
    enum { MOST_KEYS = 32 };
    struct nlri nlri;

    for (int i = 0; i < MOST_KEYS && nlri_next(&block, &nlri); i++) {
        if (key_is_short(table->class, &nlri))
            key_store_expect(table->store.keys, key_of_short(&nlri));
        if (flags & ENTRY_DIGESTS)
            read_digest(&block.bytes, &(struct path){0});
    }
}

static void load_put(struct loader *loader, struct cursor *entries, uint8_t flags, size_t *budget)
{
    bool known = flags & ENTRY_KNOWN_SET;
    uint32_t set = known ? read_known_set(loader, entries) : 0;
    struct cursor new_set = known ? (struct cursor){0} : cursor_sized16(entries);
    struct nlri_block block = read_nlri(loader, entries, flags);
    struct nlri nlri;

    if (loader->table->store.keys->last_was_new)
        expect_keys(loader->table, block, flags);
    if (!known)
        set = add_new_set(loader, new_set);
    for (; set && nlri_next(&block, &nlri); budget_spend(budget, 1)) {
        struct path path = table_path_of(loader->table, &nlri, set);
        if (flags & ENTRY_DIGESTS)
            read_digest(&block.bytes, &path);
        restore_path(loader->table, &nlri, path);
    }
    if (!set || block.bytes.failed)
        cursor_fail(entries);
}

static void load_remove(struct loader *loader, struct cursor *entries, uint8_t flags,
                        size_t *budget)
{
    struct nlri_block block = read_nlri(loader, entries, flags);
    struct nlri nlri;

    for (; nlri_next(&block, &nlri); budget_spend(budget, 1))
        restore_removal(loader->table, &nlri);
    if (block.bytes.failed)
        cursor_fail(entries);
}

/* An entry comes after those that say whom it is about. */
static bool is_in_place(const struct loader *loader, enum entry_kind kind)
{
    if (kind > ENTRY_TABLE)
        return loader->table;
    if (kind > ENTRY_PEER)
        return loader->peer;
    return kind == ENTRY_ROUTER_UP || loader->router->reporter.emitter.router.address.length;
}

static void load_entry(struct loader *loader, struct cursor *entries, size_t *budget)
{
    uint8_t first = cursor_u8(entries);
    enum entry_kind kind = first & ENTRY_KIND_MASK;

    switch (is_in_place(loader, kind) ? kind : 0) {
    case ENTRY_ROUTER_UP:
        load_router_up(loader, entries);
        break;
    case ENTRY_ROUTER_DOWN:
        load_router_down(loader, entries);
        break;
    case ENTRY_PEER:
        load_peer(loader, entries);
        break;
    case ENTRY_NOTE:
        load_note(loader, entries);
        break;
    case ENTRY_PEER_END:
        restore_peer_end(loader->peer, read_ending(loader, entries));
        break;
    case ENTRY_TABLE:
        load_table(loader, entries);
        break;
    case ENTRY_EMPTY:
        loader->emptying = true;
        loader->next_key = 0;
        break;
    case ENTRY_PUT:
        load_put(loader, entries, first, budget);
        break;
    case ENTRY_REMOVE:
        load_remove(loader, entries, first, budget);
        break;
    default:
        cursor_fail(entries);
    }
}

bool loader_apply(struct loader *loader, struct cursor *entries, size_t *budget)
{
    for (; *budget && (loader->emptying || entries->length); budget_spend(budget, 1)) {
        if (loader->emptying)
            loader->emptying = !restore_emptying(loader->table, &loader->next_key, budget);
        else
            load_entry(loader, entries, budget);
    }
    return !loader->emptying && !entries->length;
}

void loader_finish(struct loader *loader, bool trusted)
{
    struct router *router = loader->router;

    for (size_t i = 0; i < loader->sets.length / sizeof(uint32_t); i++)
        attribute_pool_release(&router->rib.attributes, *set_at(loader, i));
    buffer_free(&loader->sets);
    /* Its events go on under its last connection's number. No earlier run can have counted as far
     * as the microseconds since 1970. */
    router->reporter.emitter.sequence = (uint64_t)clock_now().wall_us;
    restore_finish(router, loader->gone, trusted);
}
