#include "tests/unit/helpers/unit.h"

#include <stdlib.h>

#include "sinks/delivery/shedder.h"
#include "sinks/event/members.h"
#include "support/clock.h"
#include "tests/unit/helpers/delivery_samples.h"

static unsigned seed = 1;

/* Returns how many events may be shed. */
static uint64_t emit_at_random(struct emitter *emitter)
{
    uint32_t count = 1 + (uint32_t)rand_r(&seed) % 9;
    enum route_action action = (enum route_action)(rand_r(&seed) % ROUTE_ACTION_COUNT);

    if (rand_r(&seed) % 3 == 0)
        emitter_flush(emitter);
    if (rand_r(&seed) % 5 == 0) {
        emitter_begin(emitter, EVENT_STATS, NULL);
        emitter_end(emitter);
        return 0;
    }
    sample_routes(emitter, action, count);
    return action == ROUTE_PURGE ? 0 : count;
}

/* The record must start at `*due`, which moves past it. Returns how many events it says were shed.
 */
static uint64_t follow_record(const struct record *record, uint64_t *due)
{
    json_t *event = object_parse(record->json);
    uint64_t connection = 0;
    uint64_t first = record->sequence;

    assert_true(record->type != EVENT_ROUTE || record->routes.action == ROUTE_PURGE);
    if (record->type == EVENT_GAP)
        assert_true(event_id_parse(field_text(event, "first_id"), "", &connection, &first));
    json_decref(event);
    assert_int_equal(first, *due);
    *due = record->sequence + record_event_count(record);
    return record->type == EVENT_GAP ? *due - first : 0;
}

static uint64_t follow_connection(const struct buffer *kept, const struct emitter *emitter)
{
    struct cursor frames = cursor_of(kept->data, kept->length);
    struct batch_reader reader;
    struct record record;
    uint64_t due = 1;
    uint64_t shed = 0;

    while (frames.length) {
        struct cursor batch = frame_next(&frames);
        batch_reader_init(&reader, batch.data, batch.length);
        while (batch_next(&reader, &record))
            if (record.router->connection == emitter->router.connection)
                shed += follow_record(&record, &due);
    }
    assert_int_equal(due, emitter->sequence + 1);
    return shed;
}

static void every_event_is_kept_or_in_a_gap_in_its_place(void **state)
{
    struct emitter routers[2];
    struct buffer all = {0};
    struct buffer kept = {0};
    struct shedder shedder = {0};
    uint64_t plain = 0;

    (void)state;
    sample_emitter_init(&routers[0], &all);
    sample_emitter_init(&routers[1], &all);
    for (int i = 0; i < 2000; i++)
        plain += emit_at_random(&routers[rand_r(&seed) % 2]);
    emitter_flush(&routers[0]);
    emitter_flush(&routers[1]);
    for (struct cursor frames = cursor_of(all.data, all.length); frames.length;)
        shedder_filter(&shedder, frame_next(&frames), &kept);
    shedder_close_gaps(&shedder, NEVER, &kept);

    assert_int_equal(shedder.shed_events, plain);
    assert_int_equal(follow_connection(&kept, &routers[0]) + follow_connection(&kept, &routers[1]),
                     plain);
    buffer_free(&all);
    buffer_free(&kept);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_event_is_kept_or_in_a_gap_in_its_place)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
