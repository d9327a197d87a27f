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
    enum put_result result = path_store_put(table, key, path, PATHS, &old);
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
    uint32_t next = key_store_first_from(table->keys, (struct key){0});

    for (uint32_t index = 0; index < PREFIXES; index++) {
        uint32_t key = key_store_find(table->keys, key_for(table, index));
        assert_paths(table, key, values[index]);
        assert_int_equal(key != NO_KEY, values[index][0] || values[index][1] || values[index][2]);
        if (key == NO_KEY)
            continue;
        assert_int_equal(key, next);
        next = key_store_first_after(table->keys, key_for(table, index));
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
    assert_int_equal(table->rib->attributes.count, 0);
    assert_int_equal(table->keys->leaf_count, 0);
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
    assert_int_equal(table->rib->arena.units_left, first.units_left);
    assert_int_equal(table->keys->record_count, PREFIXES);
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

#define WITH_TABLE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_TABLE(test_churn_keeps_contents_and_order),
        WITH_TABLE(test_flaps_take_no_further_memory),
        WITH_TABLE(test_a_table_comes_again_in_order_but_for_some_keys),
        WITH_TABLE(test_paths_can_be_removed_during_a_walk),
        WITH_TABLE(test_a_small_table_among_many_keys_is_not_a_scan_of_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
