/* Sinks with random filters deliver, stall and go back at random, beside a list of all records. */
#include "tests/unit/helpers/unit.h"

#include <stdio.h>

#include "sinks/delivery/holds.h"
#include "sinks/delivery/unfinished.h"
#include "support/clock.h"
#include "tests/unit/helpers/delivery_samples.h"
#include "tests/unit/helpers/dice.h"

enum { SINKS = 3, SEEDS = 150, STEPS = 120, MAX_RECORDS = 4 * STEPS };

#define KEEP_TIME (10 * SECOND)

struct model {
    struct dice dice;
    struct outbox *outbox;
    struct holds holds;
    struct kind_bounds bounds;
    struct hold *sinks[SINKS];
    struct emitter emitter;
    struct buffer frames;
    int64_t now_us;
    struct known {
        uint64_t position, sequence, kind;
        bool stored;
    } records[MAX_RECORDS];
    size_t count;
};

static struct error error;

static void begin(struct model *model, unsigned seed)
{
    *model = (struct model){.dice = dice_of(seed)};
    model->outbox = outbox_open(NULL, 1 << 20, &(struct outbox_recovery){0}, &error);
    holds_init(&model->holds, model->outbox);
    sample_emitter_init(&model->emitter, &model->frames);
}

static void end(struct model *model)
{
    holds_free(&model->holds);
    outbox_close(model->outbox);
    buffer_free(&model->frames);
}

static void add_sink(struct model *model, size_t index, uint64_t kinds, bool keeps_cursor)
{
    struct outbox_cursor cursor = {0};

    snprintf(cursor.sink, sizeof cursor.sink, "sink%zu", index);
    model->sinks[index] = holds_add(&model->holds, &cursor, kinds, keeps_cursor, KEEP_TIME);
}

static void emit_some(struct model *model)
{
    for (uint32_t left = 1 + dice_roll(&model->dice, 4); left; left--) {
        uint32_t choice = dice_roll(&model->dice, 4);
        if (choice < 2) {
            sample_routes(&model->emitter, choice ? ROUTE_PURGE : ROUTE_ANNOUNCE, 3);
        } else {
            emitter_begin(&model->emitter, choice == 2 ? EVENT_STATS : EVENT_PEER_UP, NULL);
            emitter_end(&model->emitter);
        }
    }
    emitter_flush(&model->emitter);
}

static uint64_t append_batch(struct model *model)
{
    struct batch_reader reader;
    struct record record;

    model->frames.length = 0;
    emit_some(model);
    struct cursor batch =
        frame_next(&(struct cursor){model->frames.data, .length = model->frames.length});
    outbox_begin(model->outbox);
    struct census census = {0};
    unfinished_append(model->outbox, batch, &census);
    assert_true(outbox_commit(model->outbox, &error));
    uint64_t position = outbox_head(model->outbox).position;
    kind_bounds_raise(&model->bounds, &census, position);
    for (batch_reader_init(&reader, batch.data, batch.length); batch_next(&reader, &record);)
        model->records[model->count++] =
            (struct known){position, record.sequence, kind_of(&record), true};
    return position;
}

/* What the outbox has must be a part of the list, in its order. Returns how many records. */
static size_t note_what_is_stored(struct model *model)
{
    struct outbox_reading reading = {0};
    struct batch_reader reader;
    struct record record;
    size_t next = 0, stored = 0;

    assert_true(outbox_read(model->outbox, 0, LAST_POSITION, SIZE_MAX, &reading, &error));
    assert_int_equal(reading.damaged, 0);
    for (size_t i = 0; i < reading.count; i++) {
        batch_reader_init(&reader, reading.batches[i].data, reading.batches[i].length);
        for (; batch_next(&reader, &record); next++, stored++) {
            while (next < model->count && model->records[next].sequence != record.sequence)
                model->records[next++].stored = false;
            assert_true(next < model->count);
            assert_int_equal(model->records[next].position, reading.batches[i].position);
        }
    }
    while (next < model->count)
        model->records[next++].stored = false;
    outbox_reading_free(&reading);
    return stored;
}

static size_t sweep(struct model *model, bool crowded)
{
    for (bool more = true; more;) {
        more = false;
        assert_true(holds_sweep(&model->holds, &model->bounds, crowded, &more, &error));
    }
    return note_what_is_stored(model);
}

static bool has_all_after(const struct model *model, uint64_t kinds, uint64_t position)
{
    for (const struct known *known = model->records; known < model->records + model->count; known++)
        if (known->position > position && known->kind & kinds && !known->stored)
            return false;
    return true;
}

static bool is_awaited(const struct model *model, const struct known *known)
{
    for (size_t i = 0; i < SINKS; i++)
        if (known->kind & model->sinks[i]->kinds &&
            known->position > model->sinks[i]->cursor.position)
            return true;
    return false;
}

/* A loss is reported if and only if there is one. Afterwards, the sink no longer misses it. */
static void go_back(struct model *model, struct hold *sink, uint64_t position, uint64_t *forgiven)
{
    bool whole = has_all_after(model, sink->kinds, position);

    if (position < *forgiven)
        return;
    assert_int_equal(hold_go_back(sink, position), whole);
    if (!whole) {
        *forgiven = outbox_head(model->outbox).position;
        hold_follow(sink, *forgiven, true, model->now_us);
    }
}

static void take_a_step(struct model *model, uint64_t forgiven[SINKS])
{
    size_t index = dice_roll(&model->dice, SINKS);
    struct hold *sink = model->sinks[index];
    size_t recent = dice_roll(&model->dice, (uint32_t)MIN(model->count, 40));
    uint64_t position = model->records[model->count - 1 - recent].position;

    model->now_us += dice_roll(&model->dice, 3) * SECOND;
    if (position >= sink->cursor.position)
        hold_follow(sink, position, dice_roll(&model->dice, 4), model->now_us);
    else if (sink->keeps_cursor)
        go_back(model, sink, position, &forgiven[index]);
}

static void exactly_what_is_awaited_stays_and_a_loss_is_told_truly(void **state)
{
    static struct model model;

    (void)state;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        uint64_t forgiven[SINKS] = {0};
        begin(&model, seed);
        for (size_t i = 0; i < SINKS; i++) {
            struct event_filter filter = {.types = dice_roll(&model.dice, 1 << EVENT_TYPE_COUNT),
                                          .views = ~0U,
                                          .repeats = true};
            filter.only_purges = dice_roll(&model.dice, 2);
            uint64_t some = kinds_of_filter(&filter);
            add_sink(&model, i, dice_roll(&model.dice, 4) ? some : ALL_KINDS, i != 0);
        }
        for (int step = 0; step < STEPS; step++) {
            bool crowded = !dice_roll(&model.dice, 8);
            append_batch(&model);
            take_a_step(&model, forgiven);
            sweep(&model, crowded);
            for (const struct known *known = model.records; known < model.records + model.count;
                 known++)
                if (crowded || is_awaited(&model, known))
                    assert_int_equal(known->stored, is_awaited(&model, known));
        }
        end(&model);
    }
}

static void delivered_records_age_from_their_delivery_and_not_during_an_outage(void **state)
{
    static struct model model;

    (void)state;
    begin(&model, 1);
    add_sink(&model, 0, ALL_KINDS, true);
    uint64_t position = append_batch(&model);
    hold_follow(model.sinks[0], 0, true, 0);
    hold_follow(model.sinks[0], position, true, 5 * KEEP_TIME);
    hold_follow(model.sinks[0], position, true, 6 * KEEP_TIME - 1);
    assert_int_equal(sweep(&model, false), model.count);
    hold_follow(model.sinks[0], position, false, 50 * KEEP_TIME);
    assert_int_equal(sweep(&model, false), model.count);
    hold_follow(model.sinks[0], position, true, 50 * KEEP_TIME);
    assert_int_equal(sweep(&model, false), 0);
    end(&model);
}

static void what_is_open_is_listed_with_the_position_that_it_holds_for(void **state)
{
    static struct model model;
    struct open_lists open = {0};

    (void)state;
    begin(&model, 1);
    uint64_t position = append_batch(&model);
    outbox_begin(model.outbox);
    for (const char *const *key =
             (const char *[]){"00000000000000ab-w7", "00000000000000ab-r0", "00000000000000ab-g0",
                              "00000000000000cd-r0", NULL};
         *key; key++)
        outbox_set_unfinished(model.outbox, *key, cursor_of("x", 1));
    assert_true(outbox_commit(model.outbox, &error));
    assert_true(unfinished_list(model.outbox, &open));
    assert_int_equal(open.position, position);
    assert_string_equal(buffer_text(&open.windows), "[\"00000000000000ab-w7\"]");
    assert_string_equal(buffer_text(&open.alerts), "[]");
    assert_string_equal(buffer_text(&open.connections),
                        "[\"00000000000000ab\",\"00000000000000cd\"]");
    open_lists_free(&open);
    end(&model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exactly_what_is_awaited_stays_and_a_loss_is_told_truly),
        cmocka_unit_test(delivered_records_age_from_their_delivery_and_not_during_an_outage),
        cmocka_unit_test(what_is_open_is_listed_with_the_position_that_it_holds_for),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
