#include "parsers/bmp/statistics.h"
#include "sinks/event/values_json.h"
#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

static const struct bmp_peer_header plain;

/* Returns the fault. */
static const char *assert_report(const char *digits, const char *expected)
{
    struct buffer members = {0};
    const char *fault = bmp_statistics_describe(hex(digits), &plain, JSON_FIELDS(&members));

    assert_members(&members, expected);
    return fault;
}

static void the_length_gives_the_form(void **state)
{
    (void)state;
    assert_null(assert_report(
        "00000003 0000 0004 00000005 0007 0008 0000000100000000 0023 000b 0002 01 0000000000000009",
        "'stats':[{'type':0,'name':'prefixes_rejected','value':5},{'type':7,'name':'adj_rib_in_"
        "routes','view':'adj-rib-in-pre','value':4294967296},{'type':35,'name':'adj_rib_in_rpki_"
        "invalid_family_routes','view':'adj-rib-in-post','"
        "afi':2,'safi':1,'value':9}]"));
}

static void unknown_types_and_odd_lengths_are_kept(void **state)
{
    (void)state;
    assert_null(assert_report("00000002 fffb 0004 00000001 0001 0002 aabb",
                              "'stats':[{'type':65531,'hex':'00000001'},{'type':1,'name':'"
                              "duplicate_announcements','hex':'aabb'}]"));
}

static void every_registered_type_has_a_name(void **state)
{
    (void)state;
    for (uint8_t type = 0; type < 50; type++) {
        const uint8_t report[] = {0, 0, 0, 1, 0, type, 0, 4, 0, 0, 0, 0};
        struct buffer members = {0};
        assert_null(bmp_statistics_describe(cursor_of(report, sizeof report), &plain,
                                            JSON_FIELDS(&members)));
        assert_int_equal(strstr(buffer_text(&members), "name") != NULL,
                         type <= 43 && type != 24 && type != 25);
        buffer_free(&members);
    }
}

static void a_stats_tlv_is_unwrapped(void **state)
{
    (void)state;
    assert_null(assert_report("0001 000c 00000001 0002 0004 00000005",
                              "'stats':[{'type':2,'name':'duplicate_withdrawals','value':5}]"));
}

static void a_short_report_gives_what_it_has(void **state)
{
    (void)state;
    assert_non_null(assert_report("00000002 0002 0004 00000005 0003 0004 00",
                                  "'stats':[{'type':2,'name':'duplicate_withdrawals','value':5}]"));
    assert_non_null(assert_report("0000", "'stats':[]"));
}

static void route_gauges_say_what_they_count(void **state)
{
    const struct bmp_peer_header post_policy = {.post_policy = true};
    struct statistics_walk walk = statistics_of(
        hex("00000006 0000 0004 00000005 0007 0008 0000000000000007 0011 000b 0002 01 "
            "0000000000000009"
            "0016 000b 0001 01 0000000000000001 0013 0008 0000000000000002 0012 0004 00000003"),
        &post_policy);
    struct route_gauge gauge;

    (void)state;
    assert_true(route_gauge_next(&walk, &gauge));
    assert_true(gauge.rib == COUNTED_IN_POST && gauge.policy_assumed && !gauge.has_family);
    assert_int_equal(gauge.routes, 7);
    assert_true(route_gauge_next(&walk, &gauge));
    assert_true(gauge.rib == COUNTED_OUT_POST && gauge.has_family && gauge.family.afi == 2);
    assert_int_equal(gauge.routes, 9);
    /* Rejected routes are no table, and a family's gauge without a family counts nothing known. */
    assert_true(route_gauge_next(&walk, &gauge));
    assert_true(gauge.rib == COUNTED_IN_PRE && !gauge.policy_assumed && gauge.routes == 3);
    assert_false(route_gauge_next(&walk, &gauge));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_length_gives_the_form),
        cmocka_unit_test(unknown_types_and_odd_lengths_are_kept),
        cmocka_unit_test(every_registered_type_has_a_name),
        cmocka_unit_test(route_gauges_say_what_they_count),
        cmocka_unit_test(a_stats_tlv_is_unwrapped),
        cmocka_unit_test(a_short_report_gives_what_it_has),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
