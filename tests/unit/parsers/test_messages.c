/* BMP and BGP framing, OPEN, Peer Down, and the text forms of addresses. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <stdio.h>

#include "parsers/bgp/message.h"
#include "parsers/bmp/peer.h"
#include "sinks/event/values_json.h"
#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/dice.h"
#include "tests/unit/helpers/unit.h"

#define MARKER "ffffffffffffffffffffffffffffffff"

static void test_bmp_framing(void **state)
{
    struct bmp_message message;

    (void)state;
    assert_int_equal(bmp_frame(hex("03 000000"), &message), BMP_INCOMPLETE);
    assert_int_equal(bmp_frame(hex("03 00000008 04 00"), &message), BMP_INCOMPLETE);
    assert_int_equal(message.length, 8);
    assert_int_equal(bmp_frame(hex("47"), &message), BMP_BAD_VERSION);
    assert_int_equal(bmp_frame(hex("03 00000005 04"), &message), BMP_BAD_LENGTH);
    assert_int_equal(bmp_frame(hex("04 00000007 63 aa 03"), &message), BMP_WHOLE);
    assert_true(message.type == 99 && cursor_equal(message.body, hex("aa")));
}

static void test_a_loc_rib_has_flags_of_its_own(void **state)
{
    struct cursor bytes = hex("03 d0 0000fbf400000001 00000000000000000000000000000000 0000fbf4"
                              "c0000201 00000002 00000003");
    struct bmp_peer_header header;

    (void)state;
    assert_true(bmp_peer_header_read(&bytes, &header) && cursor_finished(&bytes));
    assert_false(header.ipv6 || header.post_policy || header.outbound);
    assert_int_equal(header.address.length, 4);
    assert_int_equal(header.time_us, 2000003);
}

static void test_bgp_framing(void **state)
{
    static const char *const malformed[] = {MARKER "0013", MARKER "0012 04", MARKER "0014 04",
                                            "feffffffffffffffffffffffffffffff 0013 04"};
    struct cursor bytes = hex(MARKER "0014 02 aa bb");
    struct bgp_message message;

    (void)state;
    assert_null(bgp_message_read(&bytes, &message));
    assert_true(cursor_equal(message.body, hex("aa")) && cursor_equal(bytes, hex("bb")));
    for (size_t i = 0; i < sizeof malformed / sizeof malformed[0]; i++) {
        bytes = hex(malformed[i]);
        assert_non_null(bgp_message_read(&bytes, &message));
    }
}

static void test_an_open_with_extended_parameters(void **state)
{
    struct bgp_open open;
    struct buffer out = {0};

    (void)state;
    assert_null(bgp_open_read(hex("04 5ba0 00b4 c0000202 ff ff 0021 02 001e 4104 fa56ea00"
                                  "4006 8078 00010180 4504 00020103 4500 4904 02 7200 00 c800"),
                              &open));
    bgp_open_describe(&open, JSON_FIELDS(&out));
    assert_members(
        &out, "'version':4,'asn':4200000000,'hold_time':180,'bgp_id':'192.0.2.2','capabilities':["
              "{'code':65,'name':'as4','asn':4200000000},"
              "{'code':64,'name':'graceful_restart','restarting':true,'notification':false,"
              "'restart_time':120,'families':[{'afi':1,'safi':1,'forwarding':true}]},"
              "{'code':69,'name':'add_path','families':[{'afi':2,'safi':1,'mode':'both'}]},"
              "{'code':69,'name':'add_path','families':[]},"
              "{'code':73,'name':'fqdn','hostname':'r','domain':''},{'code':200}]");
    assert_non_null(bgp_open_read(hex("04 fbf5 00b4 c0000202 04 0202 4104"), &open));
}

static void test_add_path_values_outside_1_to_3_are_ignored(void **state)
{
    struct cursor value = hex("00010100 00010207 00020102 0001");
    struct family family;
    uint8_t mode;

    (void)state;
    assert_true(add_path_next(&value, &family, &mode));
    assert_true(family.afi == AFI_IPV6 && mode == ADD_PATH_SEND);
    assert_false(add_path_next(&value, &family, &mode));
}

static void test_peer_down(void **state)
{
    struct bmp_peer_down down;
    struct buffer out = {0};

    (void)state;
    assert_null(bmp_peer_down_read(hex("03" MARKER "0019 03 0602 03 6222ff"), &down));
    bmp_peer_down_describe(&down, JSON_FIELDS(&out));
    assert_members(&out,
                   "'reason_code':3,'reason':'the peer sent a NOTIFICATION','notification':{"
                   "'code':6,'subcode':2,'name':'Cease','subcode_name':'Administrative Shutdown',"
                   "'hex':'036222ff','message':'b\\'\\ufffd'}");
    assert_non_null(bmp_peer_down_read(hex("01"), &down));
    assert_true(down.reason == 1 && !down.has_notification);
}

static void test_addresses_are_written_as_libc_writes_them(void **state)
{
    struct dice dice = dice_of(1);
    char ours[ADDRESS_TEXT_SIZE], theirs[ADDRESS_TEXT_SIZE];

    (void)state;
    for (int i = 0; i < 20000; i++) {
        struct address address = {.length = i % 4 ? 16 : 4};
        for (size_t octet = 0; octet < address.length; octet++)
            address.octets[octet] = dice_roll(&dice, 3) ? 0 : (uint8_t)dice_roll(&dice, 256);
        address.octets[11] |= i % 4 != 0; /* libc has a dotted form of its own for ::/96 */
        address_format(&address, ours);
        inet_ntop(i % 4 ? AF_INET6 : AF_INET, address.octets, theirs, sizeof theirs);
        assert_string_equal(ours, theirs);
    }
}

static void test_prefixes_and_rds_are_read_back(void **state)
{
    static const char *const rds[] = {"0:0", "64500:4294967295", "192.0.2.1:7", "4200000000:1",
                                      "64500L:2"};
    static const char *const bad[] = {"",     "10.0.0.0/33", "10.0.0.0/", "10.0.0.0/-1",
                                      "10/8", "::/129"};
    char text[PREFIX_TEXT_SIZE];
    struct prefix prefix;
    uint64_t rd;

    (void)state;
    for (size_t i = 0; i < sizeof rds / sizeof rds[0]; i++) {
        assert_true(rd_parse(rds[i], &rd));
        rd_format(rd, text);
        assert_string_equal(text, rds[i]);
    }
    assert_false(rd_parse("4200000000:65536", &rd) || rd_parse("1:", &rd) || rd_parse(":1", &rd));
    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        assert_false(prefix_parse(bad[i], &prefix));
    assert_true(prefix_parse("2001:db8:ffff::/33", &prefix));
    prefix_format(&prefix, text);
    assert_string_equal(text, "2001:db8:8000::/33");
}

static void test_numbers_are_written_as_libc_writes_them(void **state)
{
    struct buffer out = {0};
    char expected[32];

    (void)state;
    for (uint64_t step = 1, value = 0; value <= UINT64_MAX - step;
         value += step, step += step / 512 + 1) {
        uint64_t power = 1;
        while (power <= value / 10)
            power *= 10;
        const uint64_t samples[] = {value, power, power - 1, UINT64_MAX - value};
        for (size_t i = 0; i < 4; i++, out.length = 0) {
            json_put_decimal(&out, samples[i]);
            snprintf(expected, sizeof expected, "%" PRIu64, samples[i]);
            assert_string_equal(buffer_text(&out), expected);
        }
    }
    buffer_free(&out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_bmp_framing),
        cmocka_unit_test(test_a_loc_rib_has_flags_of_its_own),
        cmocka_unit_test(test_bgp_framing),
        cmocka_unit_test(test_an_open_with_extended_parameters),
        cmocka_unit_test(test_add_path_values_outside_1_to_3_are_ignored),
        cmocka_unit_test(test_peer_down),
        cmocka_unit_test(test_numbers_are_written_as_libc_writes_them),
        cmocka_unit_test(test_addresses_are_written_as_libc_writes_them),
        cmocka_unit_test(test_prefixes_and_rds_are_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
