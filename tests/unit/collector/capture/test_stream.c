#include "tests/unit/helpers/unit.h"

#include "collector/capture/stream.h"
#include "support/buffer.h"
#include "support/clock.h"
#include "tests/unit/helpers/dice.h"

static const struct stream_limits limits = {1 << 16, 10 * SECOND, 50 * MILLISECOND};

/* A stream and what came out of it, with each hole written as its reason's initial in brackets. */
struct trial {
    struct stream stream;
    struct buffer output;
    int64_t now_us;
};

static int set_up(void **state)
{
    return !(*state = calloc(1, sizeof(struct trial)));
}

static int tear_down(void **state)
{
    struct trial *trial = *state;

    stream_release(&trial->stream);
    buffer_free(&trial->output);
    free(trial);
    return 0;
}

static const char *drain(struct trial *trial, enum hole_reason give_up)
{
    struct stream_piece piece;

    while (stream_next(&trial->stream, &limits, trial->now_us, give_up, &piece)) {
        if (piece.hole)
            buffer_format(&trial->output, "[%c]", " ATMESJ"[piece.hole]);
        buffer_put(&trial->output, piece.bytes.data, piece.bytes.length);
    }
    return buffer_text(&trial->output);
}

static const char *add(struct trial *trial, uint32_t sequence, uint8_t flags, const char *text)
{
    struct segment segment = {
        .sequence = sequence, .flags = flags, .payload = cursor_of(text, strlen(text))};

    stream_add(&trial->stream, &segment, trial->now_us);
    return drain(trial, HOLE_NONE);
}

static const char *pass(struct trial *trial, int64_t time_us)
{
    trial->now_us += time_us;
    return drain(trial, HOLE_NONE);
}

static void data_in_a_syn_follows_its_number(void **state)
{
    add(*state, 1, SEGMENT_SYN, "abc");
    add(*state, 4, 0, "?");
    add(*state, 2, 0, "abc");
    assert_string_equal(add(*state, 5, 0, "def"), "abcdef");
}

static void a_syn_with_data_may_take_no_number(void **state)
{
    add(*state, 1, SEGMENT_SYN, "abc");
    add(*state, 7, 0, "ghi");
    add(*state, 4, 0, "def");
    assert_string_equal(add(*state, 9, 0, "ijk"), "abcdefghijk");
}

static void keepalive_probes_add_nothing(void **state)
{
    add(*state, 99, 0, "");
    add(*state, 100, 0, "abc");
    add(*state, 102, 0, "?");
    add(*state, 102, 0, "");
    assert_string_equal(pass(*state, 60 * SECOND), "abc");
}

static void a_hole_waits_for_its_retransmission(void **state)
{
    add(*state, 0, 0, "ab");
    add(*state, 4, 0, "ef");
    add(*state, 8, 0, "ij");
    assert_string_equal(pass(*state, 10 * SECOND - 1), "ab");
    assert_string_equal(add(*state, 2, 0, "cd"), "abcdef");
    assert_string_equal(pass(*state, 1), "abcdef[T]ij");
}

static void an_acknowledged_hole_ends_at_the_acknowledgment(void **state)
{
    struct trial *trial = *state;

    add(trial, 0, 0, "ab");
    add(trial, 6, 0, "gh");
    stream_acknowledge(&trial->stream, 4, 0);
    assert_int_equal(stream_deadline(&trial->stream, &limits), 50 * MILLISECOND);
    assert_string_equal(pass(trial, 50 * MILLISECOND), "ab[A]");
    assert_string_equal(add(trial, 4, 0, "ef"), "ab[A]efgh");
}

static void data_that_trails_its_acknowledgments_is_not_lost(void **state)
{
    struct trial *trial = *state;

    add(trial, 0, 0, "x");
    for (uint32_t i = 1; i < 9; i++) {
        stream_acknowledge(&trial->stream, i + 2, trial->now_us);
        pass(trial, 20 * MILLISECOND);
        add(trial, i, 0, "x");
    }
    assert_string_equal(drain(trial, HOLE_NONE), "xxxxxxxxx");
}

static void an_unseen_direction_has_no_holes(void **state)
{
    struct trial *trial = *state;

    stream_acknowledge(&trial->stream, 100, 0);
    stream_acknowledge(&trial->stream, 200, 0);
    assert_string_equal(drain(trial, HOLE_END), "");
}

static void a_fin_waits_for_the_data_before_it(void **state)
{
    struct trial *trial = *state;

    add(trial, 0, 0, "ab");
    add(trial, 4, SEGMENT_FIN, "");
    stream_acknowledge(&trial->stream, 5, 0);
    assert_false(stream_finished(&trial->stream));
    add(trial, 2, 0, "cd");
    assert_true(stream_finished(&trial->stream));
    assert_string_equal(drain(trial, HOLE_END), "abcd");
}

static void a_cut_segment_is_a_hole_at_once(void **state)
{
    struct trial *trial = *state;

    stream_add(&trial->stream, &(struct segment){.payload = hex("6162"), .missing = 2}, 0);
    assert_string_equal(add(trial, 4, 0, "ef"), "ab[S]ef");
}

static void only_a_run_of_strays_moves_the_stream(void **state)
{
    add(*state, 0, 0, "ab");
    add(*state, 1 << 30, 0, "??");
    add(*state, 2, 0, "cd");
    assert_string_equal(pass(*state, 60 * SECOND), "abcd");
    add(*state, 1 << 30, 0, "uv");
    add(*state, (1 << 30) + 2, 0, "wx");
    assert_string_equal(add(*state, (1 << 30) + 4, 0, "yz"), "abcd[J]yz");
}

static void memory_is_bounded(void **state)
{
    struct trial *trial = *state;

    add(trial, 0, 0, "a");
    for (uint32_t i = 1; i < 5000; i++) {
        add(trial, 2 * i, 0, "b");
        assert_in_range(trial->stream.held_bytes, 0, limits.held_bytes);
    }
    assert_memory_equal(drain(trial, HOLE_NONE), "a[M]b[M]b", 9);
}

enum { LENGTH = 3000, MOST_PIECES = 3 * LENGTH };

struct slice {
    uint32_t start, length;
};

/* Covers the stream with overlaps and repeats, and moves each slice a little way. */
static size_t scatter(struct dice *dice, struct slice *slices)
{
    size_t count = 0;

    for (uint32_t end = 0; end < LENGTH && count < MOST_PIECES; count++) {
        uint32_t start = dice_roll(dice, 4) ? end : dice_roll(dice, end + 1);
        uint32_t length = 1 + dice_roll(dice, LENGTH - start < 90 ? LENGTH - start : 90);
        size_t other = count - dice_roll(dice, count < 8 ? (uint32_t)count + 1 : 8);
        slices[count] = slices[other];
        slices[other] = (struct slice){start, length};
        end = start + length > end ? start + length : end;
    }
    return count;
}

struct model {
    struct stream stream;
    uint8_t original[LENGTH];
    bool sent[LENGTH];
    uint32_t base, position;
};

/* Every byte that was sent comes out, in its place, and a hole stands just where bytes were not. */
static void check_output(struct model *model, enum hole_reason give_up)
{
    struct stream_piece piece;

    while (stream_next(&model->stream, &limits, 0, give_up, &piece)) {
        assert_int_equal(piece.hole != HOLE_NONE, !model->sent[model->position]);
        while (piece.hole && model->position < LENGTH && !model->sent[model->position])
            model->position++;
        assert_in_range(piece.bytes.length, 0, LENGTH - model->position);
        assert_memory_equal(piece.bytes.data, model->original + model->position,
                            piece.bytes.length);
        model->position += (uint32_t)piece.bytes.length;
    }
}

static void send_slice(struct model *model, struct slice slice, uint8_t flags)
{
    struct segment segment = {.sequence = model->base + slice.start - (flags == SEGMENT_SYN),
                              .flags = flags,
                              .payload = cursor_of(model->original + slice.start, slice.length)};

    memset(model->sent + slice.start, true, slice.length);
    stream_add(&model->stream, &segment, 0);
    check_output(model, HOLE_NONE);
}

static void any_order_of_segments_gives_the_original_bytes(void **state)
{
    static struct slice slices[MOST_PIECES];

    (void)state;
    for (unsigned seed = 0; seed < 1000; seed++) {
        struct dice dice = dice_of(seed);
        struct model model = {.base = (seed & 1 ? 0 : 1U << 31) - dice_roll(&dice, LENGTH)};
        for (size_t i = 0; i < LENGTH; i++)
            model.original[i] = (uint8_t)dice_roll(&dice, 256);
        send_slice(&model, (struct slice){0}, SEGMENT_SYN);
        for (size_t i = 0, count = scatter(&dice, slices); i < count; i++)
            if (seed & 2 || dice_roll(&dice, 10))
                send_slice(&model, slices[i], 0);
        send_slice(&model, (struct slice){LENGTH, 0}, SEGMENT_FIN);
        check_output(&model, HOLE_END);
        assert_int_equal(model.position, LENGTH);
        assert_true(stream_finished(&model.stream));
        assert_int_equal(model.stream.held_bytes, 0);
    }
}

#define TRIAL(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRIAL(data_in_a_syn_follows_its_number),
        TRIAL(a_syn_with_data_may_take_no_number),
        TRIAL(keepalive_probes_add_nothing),
        TRIAL(a_hole_waits_for_its_retransmission),
        TRIAL(an_acknowledged_hole_ends_at_the_acknowledgment),
        TRIAL(data_that_trails_its_acknowledgments_is_not_lost),
        TRIAL(an_unseen_direction_has_no_holes),
        TRIAL(a_fin_waits_for_the_data_before_it),
        TRIAL(a_cut_segment_is_a_hole_at_once),
        TRIAL(only_a_run_of_strays_moves_the_stream),
        TRIAL(memory_is_bounded),
        cmocka_unit_test(any_order_of_segments_gives_the_original_bytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
