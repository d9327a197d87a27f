#include "parsers/bmp/monitoring.h"
#include "sinks/event/values_json.h"
#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define UPDATE "ffffffffffffffffffffffffffffffff 0017 02 00000000"
#define MESSAGE "0004 0017 0000" UPDATE

static struct bmp_monitoring monitoring_of(uint8_t version, const char *digits)
{
    struct bmp_monitoring monitoring;

    assert_null(bmp_monitoring_read(version, hex(digits), &monitoring));
    assert_int_equal(monitoring.bgp.body.length, 4);
    return monitoring;
}

static void assert_route(const struct bmp_monitoring *monitoring, uint32_t index,
                         const char *expected)
{
    struct buffer members = {0};

    bmp_monitoring_describe(monitoring, index, JSON_FIELDS(&members));
    assert_members(&members, expected);
}

static void stateless_parsing_and_table_name(void **state)
{
    (void)state;
    struct bmp_monitoring monitoring =
        monitoring_of(4, "0001 0006 0000 4504 00018003 0003 0003 0000 726564" MESSAGE);

    assert_int_equal(bmp_monitoring_add_path(&monitoring, (struct family){1, 128}), 3);
    assert_int_equal(bmp_monitoring_add_path(&monitoring, (struct family){1, 1}), 0);
    assert_false(monitoring.varies_by_route);
    assert_route(&monitoring, 1, "'table_name':'red'");
    monitoring = monitoring_of(4, MESSAGE);
    assert_int_equal(bmp_monitoring_add_path(&monitoring, (struct family){1, 1}), -1);
    assert_false(monitoring.has_route_fields);
}

static void indexes_and_groups(void **state)
{
    (void)state;
    struct bmp_monitoring monitoring = monitoring_of(
        4, MESSAGE "0005 0004 8001 0000000a 0002 0004 8001 0001 0003 0005 0006 0002 80000004 0003");

    assert_true(monitoring.varies_by_route);
    assert_route(&monitoring, 1, "'path_status':['best','primary']");
    assert_route(&monitoring, 2, "'path_status':['nonselected','other'],'path_status_reason':3");
    assert_route(&monitoring, 3, "'path_status':['best','primary']");
    assert_route(&monitoring, 4, "");
}

static void an_enterprise_type_is_not_the_standard_one(void **state)
{
    (void)state;
    struct bmp_monitoring monitoring =
        monitoring_of(4, "8004 0005 0000 00007ed9 aa 0007 0001 0000 bb" MESSAGE);

    assert_route(&monitoring, 1,
                 "'tlvs':[{'type':4,'enterprise':32473,'hex':'aa'},{'type':7,'hex':'bb'}]");
}

static void the_numbering_of_revision_20(void **state)
{
    (void)state;
    struct bmp_monitoring monitoring =
        monitoring_of(4, "0004 0004 8001 0001 0002 0005 0004 0000 626c7565 0006 0006 0000 4504 "
                         "00010101 0007 0017 0000" UPDATE "0005 0004 8001 00000402");

    assert_int_equal(bmp_monitoring_add_path(&monitoring, (struct family){1, 1}), 1);
    assert_route(&monitoring, 2, "'table_name':'blue','path_status':['best','stale']");
    assert_route(&monitoring, 3, "'table_name':'blue'");
}

static void huawei_marks_paths_in_version_3(void **state)
{
    (void)state;
    struct bmp_monitoring monitoring =
        monitoring_of(3, UPDATE "ea62 0006 00000004 000e 0003 0001 aa");

    assert_route(
        &monitoring, 1,
        "'tlvs':[{'type':3,'hex':'aa'}],'path_status':['nonselected'],'path_status_reason':14");
}

static void broken_tlvs_do_not_cost_the_update(void **state)
{
    (void)state;
    struct bmp_monitoring monitoring = monitoring_of(4, "0003 0001 0000 61" MESSAGE "0005 0004 00");

    assert_true(monitoring.tlvs_malformed);
    assert_route(&monitoring, 1, "'table_name':'a'");
    assert_non_null(bmp_monitoring_read(4, hex("0003 0001 0000 61"), &monitoring));
}

static void tlvs_past_the_limit_are_left_out(void **state)
{
    (void)state;
    struct buffer digits = {0};

    buffer_put_text(&digits, MESSAGE "0003 0001 0000 61 0002 ffff 8001");
    buffer_format(&digits, "%0*d", 2 * 0xffff, 0);
    struct bmp_monitoring monitoring = monitoring_of(4, buffer_text(&digits));
    assert_true(monitoring.tlvs_malformed);
    assert_route(&monitoring, 1, "'table_name':'a'");
    buffer_free(&digits);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stateless_parsing_and_table_name),
        cmocka_unit_test(indexes_and_groups),
        cmocka_unit_test(an_enterprise_type_is_not_the_standard_one),
        cmocka_unit_test(the_numbering_of_revision_20),
        cmocka_unit_test(huawei_marks_paths_in_version_3),
        cmocka_unit_test(broken_tlvs_do_not_cost_the_update),
        cmocka_unit_test(tlvs_past_the_limit_are_left_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
