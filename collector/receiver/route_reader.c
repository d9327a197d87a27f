#include "collector/receiver/route_reader.h"

static uint32_t expect_key(struct table *table, const struct nlri *route)
{
    const struct key_store *keys = table->store.keys;

    return key_is_short(keys->class, route) ? key_store_expect(keys, key_of_short(route))
                                            : key_store_expect(keys, table_key_of(table, route));
}

static void expect_keys(struct route_reader *reader)
{
    const struct key_store *keys = reader->table->store.keys;

    for (; reader->expected < reader->count; reader->expected++) {
        const struct nlri *route = &reader->routes[reader->expected];
        if (!reader->expected && key_store_comes_next(keys, table_key_of(reader->table, route)))
            return;
        reader->hashes[reader->expected] = expect_key(reader->table, route);
    }
}

static void read_ahead(struct route_reader *reader)
{
    reader->count = reader->given = reader->expected = 0;
    while (reader->count < ROUTES_AHEAD && reader->count < reader->left &&
           nlri_next(&reader->block, &reader->routes[reader->count]))
        reader->count++;
    reader->left -= reader->count;
    if (reader->table)
        expect_keys(reader);
}

/* A key that is known leads to two more places. New keys, as in a first dump, lead to none. */
void route_reader_expect_paths(struct route_reader *reader)
{
    uint32_t count = reader->expected;

    reader->expected = 0;
    if (!count || reader->table->store.keys->last_was_new)
        return;

    const struct path_store *store = &reader->table->store;
    for (uint32_t i = 0; i < count; i++)
        slots_expect(&store->slots, &store->rib->arena,
                     key_store_guess(store->keys, reader->hashes[i]));
}

void route_reader_begin(struct route_reader *reader, struct table *table,
                        const struct route_group *group)
{
    reader->table = table && table->class->name ? table : NULL;
    reader->block = route_group_block(group);
    reader->left = group->count;
    read_ahead(reader);
}

const struct nlri *route_reader_next(struct route_reader *reader)
{
    if (reader->given == reader->count) {
        if (!reader->left)
            return NULL;
        read_ahead(reader);
    }
    if (reader->expected)
        route_reader_expect_paths(reader);
    return reader->given < reader->count ? &reader->routes[reader->given++] : NULL;
}
