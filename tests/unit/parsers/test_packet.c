#include "tests/unit/helpers/unit.h"

#include "parsers/packet/packet.h"
#include "support/memory.h"

#define MACS "020000000001 020000000002 "
#define V4_ENDS "c0000201 c0000202 "
#define V6_ENDS "20010db8000000000000000000000001 20010db8000000000000000000000002 "
#define TCP "9c40 00b3 00000064 000000c8 5018 ffff 0000 0000 "
#define DATA "aabbcc "
#define IPV4 "4500 002b 0000 4000 4006 0000 " V4_ENDS TCP DATA
#define IPV6 "60000000 0017 06 40 " V6_ENDS TCP DATA
#define GRE(length, fragment) "4500" length "0000" fragment "402f 0000 0a000001 0a000002"

static const struct {
    enum link_type link;
    const char *frame;
} whole[] = {
    {LINK_ETHERNET, MACS "0800" IPV4},
    {LINK_ETHERNET, MACS "86dd" IPV6},
    {LINK_ETHERNET, MACS "8100 0064 0800" IPV4},
    {LINK_ETHERNET, MACS "88a8 0001 8100 0064 86dd" IPV6},
    {LINK_ETHERNET, MACS "9100 0001 8100 0064 8847 00010040 00020140" IPV4},
    {LINK_COOKED, "0000 0001 0006 0200000000010000 0800" IPV4},
    {LINK_COOKED_V2, "86dd 0000 00000002 0001 00 06 0200000000010000" IPV6},
    {LINK_RAW_IP, IPV4},
    {LINK_RAW_IP, IPV6},
    {LINK_LOOPBACK, "02000000" IPV4},
    {LINK_LOOPBACK, "0000001c" IPV6},
    {LINK_CISCO_HDLC, "0f00 0800" IPV4},
    {LINK_PPP, "ff03 0057" IPV6},
    {LINK_PPPOE, "1100 0001 002d 0021" IPV4},
    {LINK_FRAME_RELAY, "18400001 03 cf 0021" IPV4},
    {LINK_JUNIPER_ETHERNET, "4d4743 80 0003 030101" MACS "0800" IPV4},
    {LINK_JUNIPER_OTHER, "4d4743 03 00000006" IPV6},
    /* ERSPAN type III with an IP packet; VXLAN. */
    {LINK_RAW_IP, GRE("0053", "0000") "1000 22eb 00000001 20000007 00000000 00000806" IPV4},
    {LINK_RAW_IP, "4500 005d 0000 0000 4011 0000 0a000001 0a000002 c350 12b5 0049 0000"
                  "08000000 00000700" MACS "0800" IPV4},
    /* IP options; TCP options; segmentation offload, twice. */
    {LINK_RAW_IP, "4600 002f 0000 0000 4006 0000" V4_ENDS "94040000" TCP DATA},
    {LINK_RAW_IP, "4500 002f 0000 0000 4006 0000" V4_ENDS
                  "9c40 00b3 00000064 000000c8 6018 ffff 0000 0000 01010101" DATA},
    {LINK_RAW_IP, "4500 0000 0000 4000 4006 0000" V4_ENDS TCP DATA},
    {LINK_RAW_IP, "60000000 0000 06 40" V6_ENDS TCP DATA},
    /* Hop-by-hop options, a routing header, authentication, and a fragment that is the only one. */
    {LINK_RAW_IP,
     "60000000 0043 00 40" V6_ENDS "2b00 010400000000 3301 0000000000000000000000000000"
     "2c01 0000 00000001 00000001 0600 0000 00000001" TCP DATA},
};

static enum packet_verdict parse(enum link_type link, const char *frame, struct segment *segment)
{
    struct cursor bytes = hex(frame);

    return packet_parse(link, bytes, bytes.length, segment);
}

static void every_encapsulation_gives_the_same_segment(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(whole); i++) {
        struct segment segment;
        assert_int_equal(parse(whole[i].link, whole[i].frame, &segment), PACKET_TCP);
        assert_int_equal(segment.source.address.octets[segment.source.address.length - 1], 1);
        assert_int_equal(segment.destination.address.octets[segment.source.address.length - 1], 2);
        assert_int_equal(segment.source.port, 40000);
        assert_int_equal(segment.destination.port, 179);
        assert_int_equal(segment.sequence, 100);
        assert_int_equal(segment.acknowledgment, 200);
        assert_true(cursor_equal(segment.payload, hex(DATA)));
        assert_int_equal(segment.missing, 0);
    }
}

static void every_snap_length_accounts_for_the_whole_payload(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(whole); i++) {
        struct cursor frame = hex(whole[i].frame);
        for (size_t snap = 0; snap < frame.length; snap++) {
            struct segment segment;
            enum packet_verdict verdict =
                packet_parse(whole[i].link, cursor_of(frame.data, snap), frame.length, &segment);
            if (verdict == PACKET_TCP)
                assert_int_equal(segment.payload.length + segment.missing, 3);
            else
                assert_true(verdict == PACKET_CUT && snap < frame.length - 3);
        }
    }
}

static void padding_is_not_payload(void **state)
{
    struct segment segment;

    (void)state;
    assert_int_equal(parse(LINK_ETHERNET, MACS "0800" IPV4 "000000", &segment), PACKET_TCP);
    assert_int_equal(segment.payload.length, 3);
    assert_int_equal(parse(LINK_ETHERNET, MACS "86dd" IPV6 "12345678", &segment), PACKET_TCP);
    assert_int_equal(segment.payload.length, 3);
}

static void other_packets_get_their_verdicts(void **state)
{
    static const struct {
        enum packet_verdict verdict;
        const char *frame;
    } cases[] = {
        {PACKET_OTHER, MACS "0806 0001080006040001"},
        {PACKET_OTHER, MACS "0800 4500 002b 0000 0000 4011 0000" V4_ENDS TCP DATA},
        {PACKET_FIRST_FRAGMENT, MACS "0800 4500 002b 0000 2000 4006 0000" V4_ENDS TCP DATA},
        {PACKET_LATER_FRAGMENT, MACS "0800 4500 002b 0000 0003 4006 0000" V4_ENDS TCP DATA},
        {PACKET_FIRST_FRAGMENT, MACS "86dd 60000000 001f 2c40" V6_ENDS "0600000100000001" TCP DATA},
        {PACKET_LATER_FRAGMENT, MACS "86dd 60000000 001f 2c40" V6_ENDS "0600001800000001" TCP DATA},
        {PACKET_MALFORMED, MACS "0800 4400 002b 0000 0000 4006 0000" V4_ENDS TCP DATA},
        {PACKET_MALFORMED, MACS "0800 4500 0010 0000 0000 4006 0000" V4_ENDS TCP DATA},
        {PACKET_MALFORMED, MACS "0800 4500 0100 0000 0000 4006 0000" V4_ENDS TCP DATA},
        {PACKET_MALFORMED, MACS "0800 4500 001c 0000 0000 4006 0000" V4_ENDS TCP DATA},
        {PACKET_MALFORMED, MACS "0800" IPV6},
        {PACKET_MALFORMED, MACS "8847 00010040"},
    };
    struct segment segment;

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_int_equal(parse(LINK_ETHERNET, cases[i].frame, &segment), cases[i].verdict);
}

static void a_packet_too_large_for_its_tunnel_gives_what_came(void **state)
{
#define START_OF_IPV4 "0000 0800 4500 002b 0000 4000 4006 0000" V4_ENDS TCP "aa"
    struct segment segment;

    (void)state;
    assert_int_equal(parse(LINK_RAW_IP, GRE("0041", "0000") START_OF_IPV4, &segment), PACKET_TCP);
    assert_true(segment.payload.length == 1 && segment.missing == 2);
    assert_int_equal(parse(LINK_RAW_IP, GRE("0041", "2000") START_OF_IPV4, &segment),
                     PACKET_FIRST_FRAGMENT);
    assert_true(segment.payload.length == 1 && !segment.missing);
    assert_int_equal(parse(LINK_RAW_IP, GRE("0041", "0009") START_OF_IPV4, &segment),
                     PACKET_LATER_FRAGMENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encapsulation_gives_the_same_segment),
        cmocka_unit_test(every_snap_length_accounts_for_the_whole_payload),
        cmocka_unit_test(a_packet_too_large_for_its_tunnel_gives_what_came),
        cmocka_unit_test(padding_is_not_payload),
        cmocka_unit_test(other_packets_get_their_verdicts),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
