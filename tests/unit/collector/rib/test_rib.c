/* Keys, tables and their memory under random churn, against plain arrays. */
#include "collector/rib/walk.h"
#include "tests/unit/helpers/dice.h"
#include "tests/unit/helpers/unit.h"

enum { PREFIXES = 40000, PATHS = 3 };

/* In rising order; three in eight are too long for a head, and share one. */
static struct key key_for(struct path_store *table, uint32_t index)
{
    struct nlri nlri = {.prefix = {{16, {0x20, 0x01}}, index % 8 < 5 ? 40 + index % 8 : 128}};

    store_u32(nlri.prefix.address.octets + 1, index / 8);
    nlri.prefix.address.octets[15] = index % 8 < 5 ? 0 : (uint8_t)(index % 8);
    return key_of(table->keys->class, &nlri, &table->rib->key_scratch);
}

/* Odd prefixes have one path with no identifier, and even ones several with. */
static struct path path_for(uint32_t index, uint32_t which)
{
    return (struct path){.id = which, .has_id = index % 2 == 0};
}

static bool take(struct path_store *table, uint32_t key, struct path path)
{
    bool found = path_store_remove(table, key, &path);

    if (found)
        attribute_pool_release(&table->rib->attributes, path.attributes);
    return found;
}

static enum put_result put(struct path_store *table, uint32_t index, uint32_t which, uint32_t value)
{
    struct attribute_pool *pool = &table->rib->attributes;
    uint32_t key = key_store_intern(table->keys, key_for(table, index));
    struct path path = path_for(index, which), old;

    path.attributes = attribute_pool_intern(pool, cursor_of(&value, sizeof value));
    path.generation = value;
    enum put_result result = path_store_put(table, key, &path, PATHS, &old);
    if (result == PUT_REPLACED)
        attribute_pool_release(pool, old.attributes);
    attribute_pool_release(pool, path.attributes);
    key_store_release(table->keys, key);
    return result;
}

static void assert_paths(struct path_store *table, uint32_t key, const uint32_t values[PATHS])
{
    uint32_t found[PATHS] = {0};
    struct path path;

    for (struct path_walk walk = path_store_paths(table, key); path_next(&walk, &path);) {
        struct cursor set = attribute_pool_get(&table->rib->attributes, path.attributes);
        cursor_copy(&set, &found[path.id], sizeof found[0]);
        assert_int_equal(path.generation, found[path.id]);
    }
    assert_memory_equal(found, values, sizeof found);
}

static void assert_table(struct path_store *table, uint32_t values[PREFIXES][PATHS])
{
    for (uint32_t number = 0; !key_order_catch_up(&table->keys->order, &number, &(size_t){100});)
        continue;
    uint32_t next = key_order_first_from(&table->keys->order, (struct key){0});

    for (uint32_t index = 0; index < PREFIXES; index++) {
        uint32_t key = key_store_find(table->keys, key_for(table, index));
        assert_paths(table, key, values[index]);
        assert_int_equal(key != NO_KEY, values[index][0] || values[index][1] || values[index][2]);
        if (key == NO_KEY)
            continue;
        assert_int_equal(key, next);
        next = key_order_first_after(&table->keys->order, key_for(table, index));
    }
    assert_int_equal(next, NO_KEY);
}

static void churn(struct path_store *table, uint32_t values[PREFIXES][PATHS], struct dice *dice,
                  uint32_t puts_in_ten)
{
    for (size_t i = 0; i < (size_t)PREFIXES * 3; i++) {
        uint32_t index = dice_roll(dice, PREFIXES), which = index % 2 ? 0 : dice_roll(dice, PATHS);
        uint32_t *value = &values[index][which];
        bool had = *value;

        *value = dice_roll(dice, 10) < puts_in_ten ? 1 + dice_roll(dice, 5000) : 0;
        if (*value)
            assert_int_equal(put(table, index, which, *value), had ? PUT_REPLACED : PUT_ADDED);
        else
            assert_int_equal(take(table, key_store_find(table->keys, key_for(table, index)),
                                  path_for(index, which)),
                             had);
    }
}

static void clear(struct path_store *table)
{
    struct path path;

    for (uint32_t key = 0; (key = path_store_next_key(table, key)) != NO_KEY; key++)
        for (struct path_walk walk = path_store_paths(table, key); path_next(&walk, &path);)
            assert_true(take(table, key, path));
    assert_int_equal(table->path_count, 0);
    assert_int_equal(table->rib->attributes.index.count, 0);
    assert_int_equal(table->keys->order.leaf_count, 0);
}

static int set_up(void **state)
{
    static struct rib rib;
    static struct path_store table;

    rib_init(&rib);
    path_store_init(&table, &rib, family_class_of((struct family){AFI_IPV6, SAFI_UNICAST}));
    *state = &table;
    return 0;
}

static int tear_down(void **state)
{
    struct path_store *table = *state;

    path_store_free(table);
    return !rib_dismantle(table->rib);
}

static void test_churn_keeps_contents_and_order(void **state)
{
    static const uint32_t phases[] = {9, 5, 0, 1, 8};
    static uint32_t values[PREFIXES][PATHS];
    struct dice dice = dice_of(1);

    for (size_t i = 0; i < sizeof phases / sizeof phases[0]; i++) {
        churn(*state, values, &dice, phases[i]);
        assert_table(*state, values);
    }
    clear(*state);
}

static void test_flaps_take_no_further_memory(void **state)
{
    struct path_store *table = *state;
    struct arena first = {0};

    for (uint32_t flap = 0; flap < 4; flap++) {
        for (uint32_t index = 0; index < PREFIXES; index++)
            put(table, index * 7919 % PREFIXES, 0, flap * PREFIXES + index / 6 + 1);
        clear(table);
        if (flap == 1)
            first = table->rib->arena;
    }
    assert_int_equal(table->rib->arena.chunk_count, first.chunk_count);
    assert_int_equal(table->keys->records.count, PREFIXES);
}

static void test_a_table_comes_again_in_order_but_for_some_keys(void **state)
{
    static uint32_t values[PREFIXES][PATHS];
    struct path_store *table = *state;
    struct dice dice = dice_of(2);

    for (uint32_t round = 1; round <= 4; round++) {
        for (uint32_t index = 0; index < PREFIXES; index++) {
            uint32_t key = key_store_find(table->keys, key_for(table, index));
            values[index][0] = round == 1 || dice_roll(&dice, 4) ? round : 0;
            if (values[index][0])
                put(table, index, 0, round);
            else
                take(table, key, path_for(index, 0));
        }
        assert_table(table, values);
    }
}

static void test_paths_can_be_removed_during_a_walk(void **state)
{
    struct path_store *table = *state;
    struct path path;

    for (uint32_t which = PATHS; which--;)
        put(table, 0, which, 1);
    assert_int_equal(put(table, 0, PATHS, 1), PUT_REFUSED);

    uint32_t key = key_store_find(table->keys, key_for(table, 0));
    for (struct path_walk walk = path_store_paths(table, key); path_next(&walk, &path);)
        assert_true(take(table, key, path));
    assert_int_equal(table->path_count, 0);
}

static void test_a_small_table_among_many_keys_is_not_a_scan_of_them(void **state)
{
    struct path_store *large = *state, small;
    struct scope scope = {.terms = &(struct term){.prefix = {{16, {0x20}}, 8}}, .term_count = 1};
    struct walk walk = {0};
    size_t budget = 10;

    path_store_init(&small, large->rib, large->keys->class);
    for (uint32_t index = 0; index < PREFIXES; index++)
        put(large, index, 0, 1);
    put(&small, PREFIXES - 1, 0, 1);
    assert_int_equal(walk_next(&walk, &small, &scope, &budget), PREFIXES - 1);
    assert_int_equal(walk_next(&walk, &small, &scope, &budget), NO_KEY);
    assert_true(walk.done);
    walk_free(&walk);
    path_store_free(&small);
}

struct path_list {
    struct path paths[64];
    size_t count;
};

/* As path_store.h says; `count` if there is no match. */
static size_t match_in(const struct path_list *list, struct path wanted)
{
    size_t loose = list->count;

    for (size_t i = 0; i < list->count; i++) {
        if (list->paths[i].has_id == wanted.has_id && list->paths[i].id == wanted.id)
            return i;
        if (loose == list->count && list->paths[i].has_id != wanted.has_id)
            loose = i;
    }
    return loose;
}

static void change_both(struct path_store *table, uint32_t key, struct path_list *list,
                        struct path path, bool puts)
{
    enum { MOST = 40 };
    size_t at = match_in(list, path);
    bool known = at < list->count;
    struct path met = path;

    assert_int_equal(path_store_find(table, key, &met), known);
    assert_int_equal(met.generation, known ? list->paths[at].generation : path.generation);
    if (!puts) {
        assert_int_equal(path_store_remove(table, key, &met), known);
        list->count -= known;
        memmove(&list->paths[at], &list->paths[at + 1], (list->count - at) * sizeof path);
        return;
    }
    assert_int_equal(path_store_put(table, key, &path, MOST, &met), known       ? PUT_REPLACED
                                                                    : at < MOST ? PUT_ADDED
                                                                                : PUT_REFUSED);
    list->paths[at] = path;
    list->count += !known && at < MOST;
}

static void test_long_chains_behave_as_short_ones(void **state)
{
    struct path_store *table = *state;
    uint32_t attributes = attribute_pool_intern(&table->rib->attributes, cursor_of("set", 3));
    struct path_list lists[4] = {0};
    struct dice dice = dice_of(3);
    uint32_t most_indexed = 0;

    for (uint32_t key = 0; key < 4; key++)
        assert_int_equal(key_store_intern(table->keys, key_for(table, key)), key);
    for (uint32_t step = 1; step < 60000; step++) {
        uint32_t key = dice_roll(&dice, 4), id = dice_roll(&dice, 50), count = 0;
        struct path path = {attributes, step, id, .has_id = id != 0};

        change_both(table, key, &lists[key], path,
                    dice_roll(&dice, 10) < (step / 3000 % 2 ? 0 : 9));
        for (struct path_walk walk = path_store_paths(table, key); path_next(&walk, &path);)
            assert_int_equal(path.generation, lists[key].paths[count++].generation);
        assert_int_equal(count, lists[key].count);
        most_indexed =
            most_indexed > table->rib->chains.count ? most_indexed : table->rib->chains.count;
    }
    assert_int_equal(most_indexed, 4 * 40);
    assert_int_equal(table->rib->chains.count, 0);
}

static void test_slots_hold_any_spread_of_indexes(void **state)
{
    enum { RANGE = 70000 };
    static uint32_t contents[RANGE];
    struct arena *arena = &((struct path_store *)*state)->rib->arena;
    struct slots slots = {0};
    struct dice dice = dice_of(4);

    for (uint32_t changes = 1; changes < 4 * RANGE; changes *= 3) {
        for (uint32_t i = 0; i < changes; i++) {
            uint32_t index = dice_roll(&dice, RANGE / (1 + i % 3));
            if (contents[index])
                slots_remove(&slots, arena, index);
            else
                slots_add(&slots, arena, index)->content = i + 1;
            contents[index] = contents[index] ? 0 : i + 1;
        }
        for (uint32_t index = RANGE, next = NO_SLOT; index--;) {
            const struct slot *slot = slots_find(&slots, arena, index);
            assert_int_equal(slot ? slot->content : 0, contents[index]);
            next = slot ? index : next;
            assert_int_equal(slots_next(&slots, arena, index), next);
        }
    }
    slots_free(&slots, arena);
}

static void test_blocks_never_overlap_and_any_size_reuses_memory(void **state)
{
    enum { BLOCKS = 20000 };
    static struct {
        uint32_t handle, size;
    } blocks[BLOCKS];
    struct arena *arena = &((struct path_store *)*state)->rib->arena;
    struct dice dice = dice_of(5);

    for (uint32_t round = 1; round <= 40; round++) {
        for (uint32_t i = 0; i < BLOCKS; i++) {
            uint32_t at = i * 7919 % BLOCKS;
            if (blocks[at].handle) {
                const uint8_t *bytes = arena_at(arena, blocks[at].handle);
                assert_int_equal(bytes[0], (uint8_t)at);
                assert_memory_equal(bytes, bytes + 1, blocks[at].size - 1);
                arena_release(arena, blocks[at].handle, blocks[at].size);
            }
            blocks[at].size = i % 9 ? 8 * round : 1 + dice_roll(&dice, i % 900 ? 24 : 9000);
            blocks[at].handle = arena_allocate(arena, blocks[at].size);
            memset(arena_at(arena, blocks[at].handle), (uint8_t)at, blocks[at].size);
        }
    }
    /* The last round's blocks fill three chunks, and those of all rounds would fill sixty. */
    assert_in_range(arena->chunk_count, 3, 7);
}

static void test_a_lookup_of_one_prefix_sorts_nothing(void **state)
{
    struct path_store *table = *state;
    struct term term = {.exact = true};
    struct walk walk = {0};
    struct nlri nlri;
    size_t budget = 2;

    for (uint32_t index = 0; index < PREFIXES; index++)
        put(table, index, 0, 1);
    path_store_nlri(table, 807, &nlri);
    term.prefix = nlri.prefix;
    assert_int_equal(walk_next(&walk, table, &(struct scope){false, &term, 1}, &budget), 807);
    assert_int_equal(table->keys->order.unsorted_count, PREFIXES);
    walk_free(&walk);
}

#define WITH_TABLE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_TABLE(test_churn_keeps_contents_and_order),
        WITH_TABLE(test_flaps_take_no_further_memory),
        WITH_TABLE(test_a_table_comes_again_in_order_but_for_some_keys),
        WITH_TABLE(test_paths_can_be_removed_during_a_walk),
        WITH_TABLE(test_a_small_table_among_many_keys_is_not_a_scan_of_them),
        WITH_TABLE(test_long_chains_behave_as_short_ones),
        WITH_TABLE(test_slots_hold_any_spread_of_indexes),
        WITH_TABLE(test_blocks_never_overlap_and_any_size_reuses_memory),
        WITH_TABLE(test_a_lookup_of_one_prefix_sorts_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
