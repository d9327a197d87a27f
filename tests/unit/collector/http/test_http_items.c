#include <stdlib.h>

#include "collector/http/csv.h"
#include "collector/http/just_ended.h"
#include "support/clock.h"
#include "support/memory.h"
#include "tests/unit/helpers/unit.h"

/* Each item's key is its field "k". */
static struct items parse(const char *text)
{
    struct buffer lines = {0};
    struct items items = {0};

    buffer_put_text(&lines, text);
    items_parse(&items, &lines);
    for (size_t i = 0; i < items.count; i++)
        items.at[i].key[0] = item_text(&items.at[i], "k")[0];
    return items;
}

static void assert_row(const char *json, const char *expected)
{
    struct items items = parse(json);
    struct buffer out = {0};

    csv_put_row(&out, (const char *const[]){"a", "b", NULL}, items.at);
    assert_string_equal(buffer_text(&out), expected);
    buffer_free(&out);
    items_free(&items);
}

static void csv_quotes_what_would_split_a_cell(void **state)
{
    (void)state;
    assert_row("{\"a\":\"x\",\"b\":7}", "x,7\r\n");
    assert_row("{\"b\":null}", ",\r\n");
    assert_row("{\"a\":\"x,\\\"y\\\"\\n\",\"b\":\"x;=1\"}", "\"x,\"\"y\"\"\\x0a\",\"x;=1\"\r\n");
    assert_row("{\"a\":[1,2],\"b\":{\"c\":true}}", "1 2,\"{\"\"c\"\":true}\"\r\n");
}

static void csv_keeps_formulas_as_text(void **state)
{
    (void)state;
    assert_row("{\"a\":\"=1+1\",\"b\":\"+1\"}", "\"'=1+1\",\"'+1\"\r\n");
    assert_row("{\"a\":\"-1\",\"b\":\"@x\"}", "\"'-1\",\"'@x\"\r\n");
    assert_row("{\"a\":\"\\tx\",\"b\":\"\\rx\"}", "\\x09x,\\x0dx\r\n");
    assert_row("{\"a\":\" =1\",\"b\":[\"=1\"]}", "\"' =1\",\"'=1\"\r\n");
}

static void a_64_bit_number_stays_exact(void **state)
{
    static const char line[] = "{\"aigp\":18446744073709551615}";
    struct items items = parse(line);
    struct buffer out = {0};

    (void)state;
    assert_int_equal(items.count, 1);
    item_put_json(items.at, &out);
    assert_string_equal(buffer_text(&out), line);
    buffer_free(&out);
    items_free(&items);
}

static void a_flattened_item_keeps_its_numbers_and_its_text(void **state)
{
    struct items items = parse("{\"a\":7,\"in\":{\"a\": 8, \"b\": 18446744073709551615, "
                               "\"c\": [\"} \\\"\\u00e9\", 1]}}");
    struct buffer out = {0};

    (void)state;
    item_flatten(items.at, "in");
    item_set_text(items.at, "d", "\"");
    item_put_json(items.at, &out);
    assert_string_equal(buffer_text(&out), "{\"a\":7,\"b\":18446744073709551615,"
                                           "\"c\":[\"} \\\"\\u00e9\",1],\"d\":\"\\\"\"}");
    out.length = 0;
    item_put_field(items.at, "c", &out);
    assert_string_equal(buffer_text(&out), "} \"\xc3\xa9 1");
    buffer_free(&out);
    items_free(&items);
}

/* Under ASan, each copy ends where its text does. */
static void a_cut_row_is_refused_and_a_damaged_one_is_read_within_bounds(void **state)
{
    static const char line[] =
        "{\"a\":[{\"x\":\"]\\\"\"},{}],\"b\":{\"c\":[1,\"\\n\"]},\"d\":true}";
    struct buffer out = {0};
    struct item item;

    (void)state;
    for (int at = 0; line[at]; at++) {
        char *cut = must_format("%.*s", at, line);
        assert_false(item_parse(&item, cut));
        free(cut);
        for (const char *damage = "\"\\[]{},: x"; *damage; damage++) {
            char *damaged = must_format("%.*s%c%s", at, line, *damage, line + at + 1);
            struct items items = parse(damaged), members = {0};
            for (size_t i = 0; i < items.count; i++) {
                items_add_members(&members, items.at, "a", 0);
                item_flatten(items.at, "b");
                csv_put_row(&out, (const char *const[]){"a", "c", "d", NULL}, items.at);
            }
            items_free(&members);
            items_free(&items);
            free(damaged);
        }
    }
    buffer_free(&out);
}

static size_t count_gone(struct just_ended *just_ended, const struct items *live, int64_t before_us)
{
    struct items gone = {0};

    just_ended_list_gone(just_ended, live, before_us, &gone);
    size_t count = gone.count;
    items_free(&gone);
    return count;
}

static void what_has_gone_is_remembered_until_stored_or_old(void **state)
{
    struct just_ended *just_ended = just_ended_create();
    struct items both = parse("{\"k\":\"a\"}\n{\"k\":\"b\"}"), one = parse("{\"k\":\"b\"}"),
                 none = {0};

    (void)state;
    just_ended_note(just_ended, &both, SECOND);
    assert_int_equal(count_gone(just_ended, &both, 2 * SECOND), 0);
    assert_int_equal(count_gone(just_ended, &one, 2 * SECOND), 1);
    assert_int_equal(count_gone(just_ended, &none, 2 * SECOND), 2);
    assert_int_equal(count_gone(just_ended, &none, SECOND), 0); /* they began after that listing */

    just_ended_forget(just_ended, &one);
    assert_int_equal(count_gone(just_ended, &none, 2 * SECOND), 1);
    just_ended_note(just_ended, &none, 3600 * SECOND);
    assert_int_equal(count_gone(just_ended, &none, NEVER), 0);
    items_free(&both);
    items_free(&one);
    just_ended_free(just_ended);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(csv_quotes_what_would_split_a_cell),
        cmocka_unit_test(csv_keeps_formulas_as_text),
        cmocka_unit_test(a_64_bit_number_stays_exact),
        cmocka_unit_test(a_flattened_item_keeps_its_numbers_and_its_text),
        cmocka_unit_test(a_cut_row_is_refused_and_a_damaged_one_is_read_within_bounds),
        cmocka_unit_test(what_has_gone_is_remembered_until_stored_or_old),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
