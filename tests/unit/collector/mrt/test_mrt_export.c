#include "tests/unit/helpers/unit.h"

#include "collector/mrt/export.h"
#include "support/clock.h"
#include "support/memory.h"

#define ORIGIN "400101 00 "
#define WIDE_PATH "400206 0201 0000fde8 "
#define V6_HOP "20010db8000000000000000000000001 "
#define V4_SET "04 04 c0000201 " ORIGIN WIDE_PATH
#define V4_ATTRIBUTES ORIGIN WIDE_PATH "400304 c0000201"

static const struct family ipv4 = {AFI_IPV4, SAFI_UNICAST}, ipv6 = {AFI_IPV6, SAFI_UNICAST},
                           vpn = {AFI_IPV4, SAFI_VPN};

struct dump {
    struct buffer output;
    struct mrt_export export;
    struct cursor unread;
};

static void begin(struct dump *dump)
{
    struct mrt_peer peers[] = {{address_from_u32(0xc0000201), 65000, 1}, {.asn = 4200000000}};

    address_parse("2001:db8::1", &peers[1].address);
    *dump = (struct dump){0};
    mrt_export_begin(&dump->export, &dump->output, 16 * SECOND, 9, "v", peers, COUNT_OF(peers));
}

static bool add(struct dump *dump, size_t peer, struct family family, bool add_path,
                const char *wire, struct cursor set)
{
    struct nlri_block block = {family_class_of(family), hex(wire), .add_path = add_path};
    struct nlri nlri;

    assert_true(nlri_next(&block, &nlri));
    return mrt_export_add(&dump->export, peer, block.class, &nlri, set, 15 * SECOND);
}

static struct mrt_record next_record(struct dump *dump)
{
    struct mrt_record record;

    assert_int_equal(mrt_frame(dump->unread, &record), MRT_WHOLE);
    cursor_skip(&dump->unread, record.length);
    return record;
}

/* Returns the index. */
static struct mrt_record finish(struct dump *dump)
{
    mrt_export_finish(&dump->export);
    dump->unread = cursor_of(dump->output.data, dump->output.length);
    return next_record(dump);
}

static void assert_bytes(struct cursor bytes, struct cursor expected)
{
    assert_int_equal(bytes.length, expected.length);
    assert_memory_equal(bytes.data, expected.data, bytes.length);
}

static void assert_record(struct dump *dump, uint16_t subtype, const char *body)
{
    struct mrt_record record = next_record(dump);

    assert_int_equal(record.subtype, subtype);
    assert_bytes(record.body, hex(body));
}

static void end(struct dump *dump)
{
    assert_true(cursor_finished(&dump->unread));
    buffer_free(&dump->output);
}

static void paths_to_one_destination_share_a_record(void **state)
{
    struct dump dump;

    (void)state;
    begin(&dump);
    add(&dump, 0, ipv4, false, "100a01", hex(V4_SET));
    add(&dump, 1, ipv4, false, "100a01", hex(V4_SET));
    add(&dump, 1, ipv4, true, "00000007 100a01", hex(V4_SET));
    add(&dump, 0, ipv6, false, "00", hex("04 10" V6_HOP ORIGIN));
    add(&dump, 0, vpn, true, "00000007 60 000011 0000fde800000001 0a", hex("04 00" ORIGIN));
    assert_bytes(finish(&dump).whole, hex("00000010 000d 0001 0000002f 00000009 0001 76 0002"
                                          "02 00000001 c0000201 0000fde8"
                                          "03 00000000" V6_HOP "fa56ea00"));
    assert_record(&dump, 2,
                  "00000000 100a01 0002 0000 0000000f 0014" V4_ATTRIBUTES
                  "0001 0000000f 0014" V4_ATTRIBUTES);
    assert_record(&dump, 8, "00000001 100a01 0001 0001 0000000f 00000007 0014" V4_ATTRIBUTES);
    assert_record(&dump, 4, "00000002 00 0001 0000 0000000f 0018" ORIGIN "800e11 10" V6_HOP);
    assert_record(&dump, 12,
                  "00000003 0001 80 00000007 60 000011 0000fde800000001 0a"
                  "0001 0000 0000000f 0004" ORIGIN);
    end(&dump);
}

static void assert_reads_back(struct family family, const char *wire, struct cursor set,
                              struct cursor expected)
{
    static uint8_t read[UINT16_MAX + 2];
    struct dump dump;
    struct mrt_rib rib;
    struct mrt_entry entry = {0};

    begin(&dump);
    assert_true(add(&dump, 1, family, true, wire, set));
    finish(&dump);

    struct mrt_record record = next_record(&dump);
    assert_null(mrt_rib_read(&record, &rib));
    assert_true(family_equal(rib.class->family, family) && mrt_entry_next(&rib, &entry));
    assert_true(entry.peer_index == 1 && entry.has_path_id && entry.path_id == 7);
    assert_bytes(cursor_of(read, mrt_entry_write_set(&rib, &entry, read)), expected);
    end(&dump);
}

static void wide_sets_read_back_unchanged(void **state)
{
    struct cursor six =
        hex("04 20" V6_HOP V6_HOP ORIGIN WIDE_PATH "c0200c 000000010000000200000003");
    struct cursor with_rd = hex("04 0c 0000000000000000 c0000201" ORIGIN "d0630001 ff");

    (void)state;
    assert_reads_back(ipv4, "00000007 080a", hex(V4_SET), hex(V4_SET));
    assert_reads_back(ipv4, "00000007 080a", six, six);
    assert_reads_back(ipv6, "00000007 1020 01", six, six);
    assert_reads_back((struct family){AFI_IPV4, SAFI_MULTICAST}, "00000007 00", hex(V4_SET),
                      hex(V4_SET));
    assert_reads_back(vpn, "00000007 60 000011 0000fde800000001 0a", with_rd, with_rd);
}

static void narrow_sets_are_widened_and_merged(void **state)
{
    (void)state;
    assert_reads_back(ipv4, "00000007 080a",
                      hex("02 04 c0000201 40020c 0202 fde8 5ba0 0102 0001 0002"
                          "c00706 5ba0 0a000001 c01110 0201 fa56ea00 0102 00000001 00000002"
                          "c01208 fa56ea01 0a000002"),
                      hex("04 04 c0000201 400214 0202 0000fde8 fa56ea00 0102 00000001 00000002"
                          "c00708 fa56ea01 0a000002"));
}

/* Two sequences of 200 merge into one that no segment can hold. */
static void a_long_path_is_cut_into_segments(void **state)
{
    struct buffer narrow = {0}, wide = {0};

    (void)state;
    buffer_put(&narrow, hex("02 00 5002 0324").data, 6);
    buffer_put(&wide, hex("04 00 5002 0644").data, 6);
    for (uint16_t i = 0; i < 400; i++) {
        if (i % 200 == 0)
            buffer_put_u16(&narrow, AS_SEQUENCE << 8 | 200);
        if (i % 255 == 0)
            buffer_put_u16(&wide, AS_SEQUENCE << 8 | (i ? 145 : 255));
        buffer_put_u16(&narrow, i + 1);
        buffer_put_u32(&wide, i + 1U);
    }
    assert_reads_back(ipv4, "00000007 080a", cursor_of(narrow.data, narrow.length),
                      cursor_of(wide.data, wide.length));
    buffer_free(&narrow);
    buffer_free(&wide);
}

static void what_mrt_cannot_hold_is_refused_whole(void **state)
{
    static const uint8_t huge[6 + UINT16_MAX] = {4, 0, 0xd0, 99, 0xff, 0xff};
    struct dump dump;

    (void)state;
    begin(&dump);
    assert_false(add(&dump, 2, ipv4, false, "080a", hex(V4_SET)));
    assert_false(add(&dump, 0, (struct family){99, 99}, false, "080a", hex(V4_SET)));
    assert_false(add(&dump, 0, ipv4, false, "080b", cursor_of(huge, sizeof huge)));
    assert_true(add(&dump, 0, ipv4, false, "080a", hex(V4_SET)));
    finish(&dump);
    assert_record(&dump, 2, "00000000 080a 0001 0000 0000000f 0014" V4_ATTRIBUTES);
    end(&dump);
}

static void more_paths_than_a_record_counts_go_on_in_the_next(void **state)
{
    struct cursor set = hex("04 00");
    struct dump dump;
    struct mrt_rib rib;

    (void)state;
    begin(&dump);
    for (size_t i = 0; i < UINT16_MAX + 2; i++)
        mrt_export_add(&dump.export, 0, family_class_of(ipv4), &(struct nlri){0}, set, 0);
    finish(&dump);
    for (size_t i = 0; i < 2; i++) {
        struct mrt_record record = next_record(&dump);
        assert_null(mrt_rib_read(&record, &rib));
        assert_int_equal(rib.entries_left, i ? 2 : UINT16_MAX);
    }
    end(&dump);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(paths_to_one_destination_share_a_record),
        cmocka_unit_test(wide_sets_read_back_unchanged),
        cmocka_unit_test(narrow_sets_are_widened_and_merged),
        cmocka_unit_test(a_long_path_is_cut_into_segments),
        cmocka_unit_test(what_mrt_cannot_hold_is_refused_whole),
        cmocka_unit_test(more_paths_than_a_record_counts_go_on_in_the_next),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
