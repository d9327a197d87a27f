#include "tests/unit/helpers/unit.h"

#include <stdlib.h>

#include "parsers/mrt/bgp4mp.h"
#include "parsers/mrt/table_dump.h"
#include "support/memory.h"

#define V4_ENDS "0001 c0000202 c0000201"
#define V6 "20010db8000000000000000000000002"
#define ORIGIN "400101 00"

static struct mrt_record record_of(uint16_t type, uint16_t subtype, const char *body)
{
    return (struct mrt_record){.type = type, .subtype = subtype, .body = hex(body)};
}

static void framing(void **state)
{
    struct cursor whole = hex("00000010 0011 0004 00000006 0003d090 aabb"), stream = whole;
    struct mrt_record record;

    (void)state;
    assert_int_equal(mrt_frame(whole, &record), MRT_WHOLE);
    assert_int_equal(record.time_us, 16250000);
    assert_true(record.length == 18 && cursor_equal(record.body, hex("aabb")));
    while (stream.length--)
        assert_int_equal(mrt_frame(stream, &record), MRT_INCOMPLETE);
    assert_int_equal(mrt_frame(hex("00000010 0000 0000 00000000"), &record), MRT_BAD_TYPE);
    assert_int_equal(mrt_frame(hex("00000010 0010 0004 ffffffff"), &record), MRT_TOO_LONG);
    assert_true(mrt_recognise(hex("425a6839 000d 0001 00001000")));
    assert_false(mrt_recognise(hex("425a6839 3141 5926 53590000")));
    assert_false(mrt_recognise(hex("03000000 0604 0300 00000604")));
}

static void messages_and_state_changes(void **state)
{
    struct mrt_record sent = record_of(MRT_BGP4MP, 10, "fbf5 fbf4 0003" V4_ENDS "aabb");
    struct mrt_record changed =
        record_of(MRT_BGP4MP_ET, 5, "fa56ea00 0000fbf4 0000 0002" V6 V6 "0005 0006");
    struct mrt_record unnamed = record_of(MRT_BGP4MP, 0, "fbf5 fbf4 0001 0002");
    struct mrt_bgp4mp read;

    (void)state;
    assert_null(mrt_bgp4mp_read(&sent, &read));
    assert_true(read.sent && read.add_path && read.as_width == 2 && read.interface == 3);
    assert_true(read.peer.octets[3] == 2 && cursor_equal(read.message, hex("aabb")));
    assert_null(mrt_bgp4mp_read(&changed, &read));
    assert_true(read.peer_asn == 4200000000 && read.peer.length == 16 && read.new_state == 6);
    assert_null(mrt_bgp4mp_read(&unnamed, &read));
    assert_true(!read.peer.length && read.old_state == 1 && read.new_state == 2);
    for (uint16_t subtype = 0; subtype < 14; subtype++)
        assert_int_equal(
            mrt_is_bgp4mp(&(struct mrt_record){.type = MRT_BGP4MP, .subtype = subtype}),
            subtype != 2 && subtype != 3 && subtype < 12);
}

static bool reads_whole(const struct mrt_record *record)
{
    struct mrt_peer_index index;
    struct mrt_rib rib;
    struct mrt_entry entry;

    if (mrt_is_peer_index(record))
        return !mrt_peer_index_read(record, &index);
    assert_true(mrt_is_rib(record));
    if (mrt_rib_read(record, &rib))
        return false;
    while (mrt_entry_next(&rib, &entry))
        assert_true(cursor_equal(entry.attributes, hex(ORIGIN)) && entry.originated == 9);
    return cursor_finished(&rib.entries);
}

static void no_record_of_a_dump_reads_whole_if_it_is_cut(void **state)
{
    const struct mrt_record records[] = {
        record_of(12, 1, "00000000 0a010000 10 01 00000009 c0000202 fbf5 0004" ORIGIN),
        record_of(13, 1,
                  "c0000201 0001 76 0002 00 00000001 c0000202 fbf5 03 00000002" V6 "fa56ea00"),
        record_of(13, 2,
                  "00000000 080a 0002 0000 00000009 0004" ORIGIN "0001 00000009 0004" ORIGIN),
        record_of(13, 10, "00000000 102001 0001 0000 00000009 00000007 0004" ORIGIN),
        record_of(13, 12, "00000000 0001 04 00000007 20000011 0a 0001 0000 00000009 0004" ORIGIN),
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(records); i++) {
        assert_true(reads_whole(&records[i]));
        for (size_t length = 1; length < records[i].body.length; length++) {
            struct mrt_record cut = records[i];
            void *exact = must_copy(cut.body.data, length);
            cut.body = cursor_of(exact, length);
            assert_false(reads_whole(&cut));
            free(exact);
        }
    }
}

static void the_next_hop_is_found_in_each_form(void **state)
{
    static const struct {
        uint16_t afi;
        const char *attributes, *set;
    } cases[] = {
        {AFI_IPV6, "800e11 10" V6 ORIGIN, "04 10" V6 ORIGIN},
        {AFI_IPV6, "800e16 0002 01 10" V6 "00 00", "04 10" V6},
        {AFI_IPV6, "400304 c0000202 800e11 10" V6, "04 10" V6},
        {AFI_IPV4, "400304 00000000 800e11 10" V6, "04 10" V6},
        {AFI_IPV4, "400304 c0000202 800e11 10" V6, "04 04 c0000202"},
        {AFI_IPV4, "800e16 0002 01 10" V6 "00 00", "04 00"},
        {AFI_IPV4, "", "04 00"},
        {AFI_IPV4, "400305 c0000202", ""},
    };
    uint8_t set[64];

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct mrt_rib rib = {family_class_of((struct family){cases[i].afi, SAFI_UNICAST}),
                              .as_width = 4};
        struct mrt_entry entry = {.attributes = hex(cases[i].attributes)};
        assert_true(cursor_equal(cursor_of(set, mrt_entry_write_set(&rib, &entry, set)),
                                 hex(cases[i].set)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(framing),
        cmocka_unit_test(messages_and_state_changes),
        cmocka_unit_test(no_record_of_a_dump_reads_whole_if_it_is_cut),
        cmocka_unit_test(the_next_hop_is_found_in_each_form),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
