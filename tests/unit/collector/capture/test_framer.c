#include "tests/unit/helpers/unit.h"

#include <glob.h>
#include <stdio.h>

#include "collector/capture/framer.h"
#include "parsers/bmp/message.h"
#include "tests/unit/helpers/dice.h"

#define MARKER "ffffffffffffffffffffffffffffffff "
#define KEEPALIVE MARKER "0013 04 "
#define UPDATE MARKER "0017 02 00000000 "

/* Puts the bytes, and appends the messages to `output`. Returns the last result but FRAMER_WAIT. */
static enum framer_result put(struct framer *framer, struct cursor bytes, struct buffer *output)
{
    enum framer_result result, last = FRAMER_WAIT;
    struct cursor message;

    framer_put(framer, bytes);
    while (last != FRAMER_FOREIGN && (result = framer_next(framer, false, &message))) {
        if (result == FRAMER_MESSAGE)
            buffer_put(output, message.data, message.length);
        last = result;
    }
    return last;
}

static void expect(struct framer framer, const char *input, enum framer_result result,
                   const char *messages)
{
    struct buffer output = {0};

    framer.longest = 1 << 16;
    assert_int_equal(put(&framer, hex(input), &output), result);
    assert_true(cursor_equal(cursor_of(output.data, output.length), hex(messages)));
    framer_reset(&framer);
    buffer_free(&output);
}

static void one_update_is_bgp_only_with_more_evidence(void **state)
{
    (void)state;
    expect((struct framer){0}, UPDATE, FRAMER_WAIT, "");
    expect((struct framer){0}, UPDATE UPDATE, FRAMER_MESSAGE, UPDATE UPDATE);
    expect((struct framer){0}, KEEPALIVE, FRAMER_MESSAGE, KEEPALIVE);
    expect((struct framer){.bgp_port = true}, UPDATE, FRAMER_MESSAGE, UPDATE);
    expect((struct framer){.at_start = true}, UPDATE, FRAMER_MESSAGE, UPDATE);
}

static void a_marker_is_found_after_other_ones(void **state)
{
    (void)state;
    expect((struct framer){.protocol = WIRE_BGP}, "00ffffff" KEEPALIVE, FRAMER_MESSAGE, KEEPALIVE);
    expect((struct framer){.protocol = WIRE_BGP}, MARKER "0014 02 0000" KEEPALIVE, FRAMER_MESSAGE,
           KEEPALIVE);
}

static void other_protocols_are_foreign_from_their_first_bytes(void **state)
{
    (void)state;
    expect((struct framer){.at_start = true}, "474554202f" KEEPALIVE, FRAMER_FOREIGN, "");
    expect((struct framer){.at_start = true}, "030000130ee0 0000", FRAMER_FOREIGN, ""); /* RDP */
}

static void broken_framing_is_passed_over(void **state)
{
    (void)state;
    expect((struct framer){0}, KEEPALIVE KEEPALIVE MARKER "0001 04", FRAMER_BROKEN,
           KEEPALIVE KEEPALIVE);
    expect((struct framer){.at_start = true}, KEEPALIVE "00" UPDATE, FRAMER_MESSAGE,
           KEEPALIVE UPDATE);
    expect((struct framer){.protocol = WIRE_BMP, .aligned = true}, "03 7fffffff 00", FRAMER_BROKEN,
           "");
}

static struct buffer read_file(const char *path)
{
    struct buffer contents = {0};
    FILE *file = fopen(path, "rb");

    assert_non_null(file);
    while (!feof(file) && !ferror(file))
        contents.length += fread(buffer_reserve(&contents, 4096), 1, 4096, file);
    assert_int_equal(fclose(file), 0);
    return contents;
}

/* From the first message of a known type that starts at or after `offset`. */
static struct cursor messages_from(struct cursor feed, size_t offset)
{
    for (size_t left = feed.length - offset; feed.length;) {
        struct cursor header = feed;
        size_t length = (uint32_t)cursor_number(&header, 5);
        if (feed.length <= left && cursor_u8(&header) < BMP_TYPE_COUNT)
            break;
        cursor_skip(&feed, length);
    }
    return feed;
}

static void join_at(struct cursor feed, size_t offset, struct dice *dice)
{
    struct framer framer = {.longest = 1 << 20};
    struct cursor expected = messages_from(feed, offset);
    struct buffer output = {0};

    cursor_skip(&feed, offset);
    while (feed.length && output.length < 4000) {
        size_t length = 100 + dice_roll(dice, 1400);
        put(&framer, cursor_take(&feed, length < feed.length ? length : feed.length), &output);
    }
    /* Near the end of a feed, only that end can show a false start to be false. */
    for (struct cursor message;
         !feed.length && framer_next(&framer, true, &message) == FRAMER_MESSAGE;)
        buffer_put(&output, message.data, message.length);
    assert_int_equal(framer.protocol, WIRE_BMP);
    assert_true(feed.length || output.length == expected.length);
    assert_memory_equal(output.data, expected.data, output.length);
    framer_reset(&framer);
    buffer_free(&output);
}

static void join_feeds(const glob_t *paths)
{
    struct dice dice = dice_of(1);

    for (size_t i = 0; i < paths->gl_pathc; i++) {
        struct buffer contents = read_file(paths->gl_pathv[i]);
        struct cursor feed = cursor_of(contents.data, contents.length);
        for (int round = 0; round < 300; round++) {
            size_t offset = dice_roll(&dice, (uint32_t)feed.length);
            if (messages_from(feed, offset).length)
                join_at(feed, offset, &dice);
        }
        buffer_free(&contents);
    }
}

static void a_feed_joined_anywhere_resumes_at_the_next_message(void **state)
{
    glob_t paths;

    if (glob(*state, 0, NULL, &paths) != 0)
        skip();
    join_feeds(&paths);
    globfree(&paths);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_update_is_bgp_only_with_more_evidence),
        cmocka_unit_test(a_marker_is_found_after_other_ones),
        cmocka_unit_test(other_protocols_are_foreign_from_their_first_bytes),
        cmocka_unit_test(broken_framing_is_passed_over),
        cmocka_unit_test_prestate(a_feed_joined_anywhere_resumes_at_the_next_message,
                                  "tests/captures/*/*.bmp"),
        cmocka_unit_test_prestate(a_feed_joined_anywhere_resumes_at_the_next_message,
                                  "../shared/captures/vendors/*.bmp"),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
