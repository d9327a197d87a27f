#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define RD "0000fbf400000001"

static const struct family flow = {1, 133}, flow6 = {2, 133}, flow_vpn = {1, 134};

static void examples_of_rfc_8955(void **state)
{
    (void)state;
    assert_nlri(flow, "0b 0118c00002 038106 048119",
                "'prefix':'192.0.2.0/24','nlri':{'destination':'192.0.2.0/"
                "24','protocol':['=6'],'port':['=25']}");
    assert_nlri(flow, "12 0118c00002 0218cb0071 04 0389 458b 911f90",
                "'prefix':'192.0.2.0/24','nlri':{'destination':'192.0.2.0/"
                "24','source':'203.0.113.0/24','port':['>=137&<=139','=8080']}");
    assert_nlri(flow, "09 0120c0000201 0c8005",
                "'prefix':'192.0.2.1/32','nlri':{'destination':'192.0.2.1/"
                "32','fragment':['dont-fragment+first']}");
}

static void operators(void **state)
{
    (void)state;
    assert_nlri(flow, "08 09 0102 4210 9001ff",
                "'nlri':{'tcp_flags':['=syn&!ack','fin+syn+rst+psh+ack+urg+ece+cwr+0x100']}");
    assert_nlri(flow, "10 0a 0000 0700 0601 b2ffffffffffffffff",
                "'nlri':{'packet_length':['false','true','!=1','>18446744073709551615']}");
    assert_nlri(flow_vpn, "0b" RD "0b812e", "'rd':'64500:1','nlri':{'dscp':['=46']}");
}

static void ipv6_patterns_with_an_offset(void **state)
{
    (void)state;
    const char *expected =
        "'prefix':'2001:db8::/32','nlri':{'destination':'2001:db8::/"
        "32','source':'::1234:5678:9a00:0/104','source_offset':64,'protocol':['=6']}";

    assert_nlri(flow6, "12 01200020010db8 026840123456789a 038106", expected);
    assert_nlri(flow6, "1a 01200020010db8 0268400000000000000000123456789a 038106", expected);
    assert_nlri(flow6, "08 016841 2468acf134",
                "'nlri':{'destination':'::1234:5678:9a00:0/104','destination_offset':65}");
}

static void a_long_rule_keeps_every_term(void **state)
{
    (void)state;
    enum { TERMS = 130, FIRST_ENTRY_TERMS = 45 };
    struct buffer digits = {0}, expected = {0};

    buffer_format(&digits, "f%03x 04 0601", 1 + 2 * TERMS);
    buffer_put_text(&expected, "'nlri':{'port':['!=1");
    for (int term = 1; term < TERMS; term++) {
        buffer_put_text(&digits, term == TERMS - 1 ? "c601" : "4601");
        buffer_put_text(&expected,
                        term % (FIRST_ENTRY_TERMS - 1) != 1 || term == 1 ? "&!=1" : "','&!=1");
    }
    buffer_put_text(&expected, "']}");
    assert_nlri(flow, buffer_text(&digits), buffer_text(&expected));
    assert_nlri_key(flow, buffer_text(&digits), buffer_text(&digits));
    buffer_free(&digits);
    buffer_free(&expected);
}

static void both_forms_of_length_have_one_key(void **state)
{
    (void)state;
    assert_nlri_key(flow, "f003 038106", "03 038106");
}

static void unknown_and_malformed_rules(void **state)
{
    (void)state;
    assert_nlri_unusual(flow, "06 038106 638101", "'nlri':{'protocol':['=6'],'hex':'638101'}");
    assert_nlri_refused(flow, "00");
    assert_nlri_refused(flow, "06 038106 038111");
    assert_nlri_refused(flow, "03 030106");
    assert_nlri_refused(flow, "07 0121c000020100");
    assert_nlri_refused(flow6, "04 010810 ff");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(examples_of_rfc_8955),
        cmocka_unit_test(operators),
        cmocka_unit_test(ipv6_patterns_with_an_offset),
        cmocka_unit_test(a_long_rule_keeps_every_term),
        cmocka_unit_test(both_forms_of_length_have_one_key),
        cmocka_unit_test(unknown_and_malformed_rules),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
