/* ROUTE-REFRESH, its options and ORF entries, and the ID arithmetic. */
#include "parsers/bgp/notification.h"
#include "parsers/bgp/refresh.h"
#include "sinks/event/values_json.h"
#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

static void assert_refresh(const char *digits, const char *expected)
{
    struct bgp_refresh refresh;
    struct buffer out = {0};

    assert_null(bgp_refresh_read(hex(digits), &refresh));
    bgp_refresh_describe(&refresh, JSON_FIELDS(&out));
    assert_members(&out, expected);
}

/* The appendix's own definition, in two's complement. */
static int difference(unsigned a, unsigned b)
{
    int wrapped = (int)((a - b) & 0xfff);
    return wrapped < 0x800 ? wrapped : wrapped - 0x1000;
}

static void test_id_order_is_that_of_appendix_a(void **state)
{
    (void)state;
    for (uint16_t a = 0; a < 4096; a++)
        for (uint16_t b = 0; b < 4096; b++)
            if (refresh_id_after(a, b) != (difference(a, b) > 0 && difference(b, a) < 0))
                fail_msg("%u >: %u", a, b);
    assert_true(refresh_id_after(1, 4095));
    assert_false(refresh_id_after(2049, 1) || refresh_id_after(1, 2049));
}

static void test_plain_subtypes(void **state)
{
    struct bgp_refresh refresh;

    (void)state;
    assert_null(bgp_refresh_read(hex("0002 02 80"), &refresh));
    assert_true(refresh.role == REFRESH_EORR && !refresh.with_options);
    assert_true(family_equal(refresh.family, (struct family){AFI_IPV6, SAFI_VPN}));
    assert_refresh("0001 00 01", "'subtype':0");
    assert_refresh("0001 ff 01 abcdef", "'subtype':255");
}

static void test_id_and_flags(void **state)
{
    (void)state;
    assert_refresh("0001 03 01 0000 ffff",
                   "'subtype':3,'refresh_id':4095,'flags':['clear','or','sync'],'options':[]");
}

static void test_prefix_length_in_bits_or_octets(void **state)
{
    (void)state;
    assert_refresh("0001 04 01 0005 0010 02 000c ac1f",
                   "'subtype':4,'refresh_id':1,'flags':[],"
                   "'options':[{'type':'prefix','prefix':'172.16.0.0/12','length_in':'bits',"
                   "'reading':'prefix'}]");
    assert_refresh("0002 05 01 0008 0010 02 0005 2020010db8",
                   "'subtype':5,'refresh_id':1,'flags':[],"
                   "'options':[{'type':'prefix','prefix':'2001:db8::/32','length_in':'octets',"
                   "'reading':'nlri-octets'}]");
}

static void test_each_form_of_the_rd_option(void **state)
{
    (void)state;
    assert_refresh("0001 04 80 0024 0010 03 000a 0000fbf400000007 08 20 03 0009 0000fbf400000007 3f"
                   "03 0008 0001c00002010009",
                   "'subtype':4,'refresh_id':1,'flags':[],'options':["
                   "{'type':'rd','rd':'64500:0','mask':32},{'type':'rd','rd':'64500:6','mask':63},"
                   "{'type':'rd','rd':'192.0.2.1:9','mask':64}]");
}

static void test_route_type_by_family(void **state)
{
    (void)state;
    assert_refresh(
        "4004 04 47 0005 0010 01 0002 0003",
        "'subtype':4,'refresh_id':1,'flags':[],'options':[{'type':'route_type','route_type':3}]");
    assert_refresh("0001 04 01 0008 0010 01 0001 05 63 0001 aa",
                   "'subtype':4,'refresh_id':1,'flags':[],'options':[{'type':'route_type','code':1,"
                   "'hex':'05','ignored':true},{'type':'unknown','code':99,'hex':'aa'}]");
}

static void test_orf_after_options(void **state)
{
    (void)state;
    assert_refresh("0001 03 01 0000 0010 01 40 000a 80 20 00000005 10 18 08 0a 41 0001 ee",
                   "'subtype':3,'refresh_id':1,'flags':[],'options':[],'orf':[{'when':'immediate',"
                   "'type':64,'entries':[{'action':'remove_all'},{'action':'add','match':'deny',"
                   "'sequence':5,'min_length':16,'max_length':24,'prefix':'10.0.0.0/8'}]},"
                   "{'when':'immediate','type':65,'hex':'ee'}]");
}

static void test_wrong_lengths_are_refused(void **state)
{
    static const char *const malformed[] = {
        "0001 01",                                          /* under 4 octets */
        "0001 01 01 00",                                    /* a long BoRR */
        "0001 04 01",                                       /* no ID */
        "0001 05 01 0000 0010 00",                          /* bytes after an EoRR's options */
        "0001 04 01 0009 0010 02 0008 0a",                  /* the options overrun */
        "0001 04 01 0008 0010 02 0028 0a00000000",          /* a /40 in IPv4 */
        "0019 04 46 0005 0010 01 0002 0005",                /* a wide route type in EVPN */
        "0001 04 80 000c 0010 03 0009 0000fbf400000007 41", /* an RD mask of 65 */
        "0001 00 01 01 40 0009 00",                         /* an ORF overruns */
    };
    struct bgp_refresh refresh;

    (void)state;
    for (size_t i = 0; i < sizeof malformed / sizeof malformed[0]; i++)
        assert_non_null(bgp_refresh_read(hex(malformed[i]), &refresh));
}

static void test_a_notification_quotes_its_refresh(void **state)
{
    struct bgp_notification notification;
    struct buffer out = {0};

    (void)state;
    assert_null(bgp_notification_read(
        hex("07 01 ffffffffffffffffffffffffffffffff 0018 05 0001 01 01 00"), &notification));
    bgp_notification_describe(&notification, JSON_FIELDS(&out));
    assert_members(&out, "'code':7,'subcode':1,'name':'ROUTE-REFRESH Message Error',"
                         "'subcode_name':'Invalid Message Length',"
                         "'hex':'ffffffffffffffffffffffffffffffff0018050001010100',"
                         "'refresh':{'afi':1,'safi':1,'subtype':1,"
                         "'malformed':'it is longer than a BoRR or EoRR can be'}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_id_order_is_that_of_appendix_a),
        cmocka_unit_test(test_plain_subtypes),
        cmocka_unit_test(test_id_and_flags),
        cmocka_unit_test(test_prefix_length_in_bits_or_octets),
        cmocka_unit_test(test_each_form_of_the_rd_option),
        cmocka_unit_test(test_route_type_by_family),
        cmocka_unit_test(test_orf_after_options),
        cmocka_unit_test(test_wrong_lengths_are_refused),
        cmocka_unit_test(test_a_notification_quotes_its_refresh),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
