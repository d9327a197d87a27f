/* UPDATE, the common attributes, IP NLRI and the search for their reading. */
#include "parsers/attributes/as_width.h"
#include "parsers/bgp/update.h"
#include "parsers/nlri/reading.h"
#include "sinks/event/route_json.h"
#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

static const struct family ipv4 = {AFI_IPV4, SAFI_UNICAST}, vpn6 = {AFI_IPV6, SAFI_VPN},
                           labeled = {AFI_IPV4, SAFI_LABELED};

static void assert_set(const char *digits, const char *expected)
{
    struct attributes attributes;
    struct buffer out = {0};

    attributes_decode(hex(digits), &attributes);
    json_attributes(&out, &attributes);
    assert_members(&out, expected);
}

static void assert_block(struct family family, const char *digits, bool withdrawal,
                         const char *expected)
{
    struct nlri_block block = {family_class_of(family), hex(digits), .withdrawal = withdrawal};
    struct buffer out = {0};
    struct nlri nlri;

    assert_true(nlri_next(&block, &nlri) && cursor_finished(&block.bytes));
    json_nlri(&out, block.class, &nlri);
    assert_members(&out, expected);
}

static void test_an_update_is_taken_apart(void **state)
{
    struct bgp_update update;
    uint8_t set[64];

    (void)state;
    assert_null(bgp_update_read(hex("0002 080a 001a 400101 00 400304 c0000202 800f05 000201 0820"
                                    "c00804 fbf40001 080b"),
                                &update));
    assert_int_equal(update.part_count, 3);
    assert_true(update.parts[0].withdrawal && update.parts[1].withdrawal && !update.end_of_rib);
    assert_int_equal(update.parts[1].family.afi, AFI_IPV6);
    size_t length = bgp_update_write_set(&update, &update.parts[2], 4, set);
    assert_true(
        cursor_equal(cursor_of(set, length), hex("04 04 c0000202 400101 00 c00804 fbf40001")));
}

static void test_end_of_rib(void **state)
{
    struct bgp_update update;

    (void)state;
    assert_null(bgp_update_read(hex("0000 0000"), &update));
    assert_true(update.end_of_rib && family_equal(update.end_of_rib_family, ipv4));
    assert_null(bgp_update_read(hex("0000 0006 800f03 000280"), &update));
    assert_true(update.end_of_rib && family_equal(update.end_of_rib_family, vpn6));
    assert_null(bgp_update_read(hex("0000 0004 400101 00"), &update));
    assert_false(update.end_of_rib);
}

static void test_malformed_updates(void **state)
{
    static const char *const malformed[] = {"00", "0005 080a 0000", "0000 0004 400102 00",
                                            "0000 0005 800e02 0001",
                                            "0000 000c 800f03 000201 800f03 000201"};
    struct bgp_update update;

    (void)state;
    for (size_t i = 0; i < sizeof malformed / sizeof malformed[0]; i++) {
        assert_non_null(bgp_update_read(hex(malformed[i]), &update));
        assert_false(update.end_of_rib);
    }
}

static void test_common_attributes(void **state)
{
    (void)state;
    assert_set(
        "04 04 c0000202 400101 02 40020a 0202 0000fbf5 fa56ea00 800404 00000007 400504 000000c8"
        "c00804 ffffff01 c0200c fa56ea00 00000001 00000002 c00708 0000fbf5 c0000209 c0f002 abcd",
        "'next_hop':'192.0.2.2','origin':'incomplete','as_path':[64501,4200000000],'med':7,"
        "'local_pref':200,'communities':['65535:65281'],'large_communities':['4200000000:1:2'],"
        "'aggregator':{'asn':64501,'address':'192.0.2.9'},"
        "'unknown_attributes':[{'code':240,'flags':192,'hex':'abcd'}]");
}

static void test_malformed_and_repeated_attributes_are_kept_as_bytes(void **state)
{
    (void)state;
    assert_set("04 00 400101 03 800404 00000001 800404 00000002",
               "'med':1,'unknown_attributes':[{'code':1,'flags':64,'hex':'03'},"
               "{'code':4,'flags':128,'hex':'00000002'}]");
    assert_attribute_malformed(ATTRIBUTE_COMMUNITIES, "0102030405");
    assert_attribute_malformed(ATTRIBUTE_AS_PATH, "0502 0000fbf5");
}

static void test_next_hops_by_length(void **state)
{
    (void)state;
    assert_set("04 00 400101 00", "'origin':'igp'");
    assert_set("04 08 0000000000000000 400101 00", "'origin':'igp'");
    assert_set("04 0c 0000000000000000 c0000202", "'next_hop':'192.0.2.2'");
    assert_set("04 10 00000000000000000000ffffc0000202", "'next_hop':'::ffff:192.0.2.2'");
    assert_set("04 18 0000000000000000 20010db8000000000000000000000002",
               "'next_hop':'2001:db8::2'");
    assert_set("04 20 20010db8000000000000000000000002 fe800000000000000000000000000002",
               "'next_hop':'2001:db8::2','next_hop_link_local':'fe80::2'");
    assert_set("04 30 0000000000000000 20010db8000000000000000000000002"
               "0000000000000000 fe800000000000000000000000000002",
               "'next_hop':'2001:db8::2','next_hop_link_local':'fe80::2'");
    assert_set("04 03 010203", "'next_hop_hex':'010203'");
}

static void test_as4_path_is_merged(void **state)
{
    (void)state;
    assert_set("02 00 400208 0203 fbf5 5ba0 5ba0 c0110a 0202 fa56ea00 fa56ea01",
               "'as_path':[64501,4200000000,4200000001]");
    /* Longer than AS_PATH, or from before an old speaker aggregated: ignored. */
    assert_set("02 00 400204 0201 5ba0 c0110a 0202 fa56ea00 fa56ea01", "'as_path':[23456]");
    assert_set(
        "02 00 400204 0201 5ba0 c01106 0201 fa56ea00 c00706 fbf5 c0000209 c01208 fa56ea00 c0000201",
        "'as_path':[23456],'aggregator':{'asn':64501,'address':'192.0.2.9'}");
    assert_set(
        "02 00 40020e 0301 fc00 0201 fbf5 0102 5ba0 0001 c0110a 0102 fa56ea00 00000001",
        "'as_path':[64512,64501,4200000000,1],'as_path_segments':[{'type':'confed_sequence',"
        "'asns':[64512]},{'type':'sequence','asns':[64501]},{'type':'set','asns':[4200000000,1]}]");
}

static void test_as_width_follows_flag_opens_and_earlier_paths(void **state)
{
    struct cursor both = hex("0202 0001 0002 0201 0003");
    struct as_width_memory memory = {0};

    (void)state;
    assert_int_equal(as_width_choose(both, 2, 4, &memory), 2);
    assert_int_equal(as_width_choose(both, 4, 4, &memory), 4);
    assert_int_equal(as_width_choose(both, 4, 2, &memory), 2);
    /* A path cut short reads as AS 0 and 64501, which teaches nothing. */
    assert_int_equal(as_width_choose(hex("0202 0000fbf5"), 4, 0, &memory), 2);
    assert_int_equal(as_width_choose(both, 4, 0, &memory), 4);
    assert_int_equal(as_width_choose(hex("0201 fbf5"), 4, 0, &memory), 2);
    assert_int_equal(as_width_choose(both, 4, 0, &memory), 2);
    /* A router that widens the paths of a 2-octet session. */
    assert_int_equal(as_width_choose(hex("0201 0000fbf5"), 4, 2, &memory), 4);
    assert_int_equal(as_width_choose(both, 4, 2, &memory), 4);
    assert_int_equal(as_width_choose(both, 2, 2, &memory), 2);
}

static void test_ip_nlri(void **state)
{
    (void)state;
    assert_block(ipv4, "00", false, "'prefix':'0.0.0.0/0'");
    assert_block(ipv4, "0c ac1f", false, "'prefix':'172.16.0.0/12'");
    assert_block(labeled, "38 000100 000111 0a", false, "'prefix':'10.0.0.0/8','labels':[16,17]");
    assert_block(labeled, "20 000100 0a", false, "'prefix':'10.0.0.0/8','labels':[16]");
    assert_block(vpn6, "78 000101 0002fa56ea000001 20010db8", false,
                 "'prefix':'2001:db8::/32','rd':'4200000000:1','labels':[16]");
    assert_block(vpn6, "78 000100 0000fbf500000002 20010db8", false,
                 "'prefix':'2001:db8::/32','rd':'64501:2','labels':[16]");
    assert_nlri_refused(ipv4, "21 0a00000000");
    assert_nlri_refused(vpn6, "50 000101 00000000000000");
}

static void test_a_withdrawal_has_one_label_field(void **state)
{
    (void)state;
    assert_block(labeled, "30 800000 0a0001", true, "'prefix':'10.0.1.0/24'");
    assert_block(labeled, "30 000000 0a0001", true, "'prefix':'10.0.1.0/24'");
    assert_block(labeled, "30 fffff1 0a0001", true, "'prefix':'10.0.1.0/24'");
}

static bool reads_with_ids(struct nlri_reading *reading, const char *digits)
{
    nlri_choose_reading((struct nlri_block){family_class_of(ipv4), .bytes = hex(digits)}, reading);
    return reading->add_path;
}

static void test_the_plausible_reading_wins_and_is_remembered(void **state)
{
    struct nlri_reading reading = {.add_path = true};

    (void)state;
    assert_false(reads_with_ids(&reading, "1c 02020200"));
    assert_false(reads_with_ids(&reading, "18 0a0000 18 0a0001"));
    assert_true(reads_with_ids(&reading, "00000001 18 0a0100"));
    assert_true(reading.confirmed);
    assert_true(reads_with_ids(&reading, "1c020202 00"));
    assert_true(reads_with_ids(&reading, "ff"));
    assert_false(reads_with_ids(&reading, "18 0a0000"));
    assert_true(reads_with_ids(&reading, "00000000 00"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_an_update_is_taken_apart),
        cmocka_unit_test(test_end_of_rib),
        cmocka_unit_test(test_malformed_updates),
        cmocka_unit_test(test_common_attributes),
        cmocka_unit_test(test_malformed_and_repeated_attributes_are_kept_as_bytes),
        cmocka_unit_test(test_next_hops_by_length),
        cmocka_unit_test(test_as4_path_is_merged),
        cmocka_unit_test(test_as_width_follows_flag_opens_and_earlier_paths),
        cmocka_unit_test(test_ip_nlri),
        cmocka_unit_test(test_a_withdrawal_has_one_label_field),
        cmocka_unit_test(test_the_plausible_reading_wins_and_is_remembered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
