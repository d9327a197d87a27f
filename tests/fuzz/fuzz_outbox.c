/* A stored batch that passed its checksum and is damaged all the same, through all that reads one.
 */
#include "sinks/delivery/holds.h"
#include "sinks/delivery/shedder.h"
#include "sinks/delivery/unfinished.h"
#include "tests/fuzz/oracle.h"

static void read_batch(struct cursor batch)
{
    struct batch_reader reader;
    struct record record;

    batch_reader_init(&reader, batch.data, batch.length);
    while (batch_next(&reader, &record))
        if (!event_is_private(record.type))
            encode_for_every_sink(&record, NULL);
}

static void shed(struct cursor batch)
{
    struct shedder shedder = {0};
    struct buffer kept = {0};

    shedder_filter(&shedder, batch, &kept);
    shedder_close_gaps(&shedder, NEVER, &kept);
    for (struct cursor frames = cursor_of(kept.data, kept.length); frames.length;)
        read_batch(frame_next(&frames));
    buffer_free(&kept);
}

static void sweep_all(struct holds *holds)
{
    struct kind_bounds bounds;
    struct error error;

    kind_bounds_raise(&bounds, NULL, LAST_POSITION);
    for (bool more = true; more;) {
        more = false;
        require(holds_sweep(holds, &bounds, false, &more, &error), "any batch can be swept");
    }
}

/* A sink that takes only alerts is behind, and then catches up. */
static void thin_and_free(struct outbox *outbox)
{
    struct holds holds;

    holds_init(&holds, outbox);
    struct hold *hold =
        holds_add(&holds, &(struct outbox_cursor){.sink = "webhook"}, 1 << EVENT_ALERT, false, 0);
    sweep_all(&holds);
    hold_follow(hold, outbox_head(outbox).position, true, 0);
    sweep_all(&holds);
    require(!outbox_tally(outbox, 0, LAST_POSITION).bytes, "nothing stays that no sink holds");
    holds_free(&holds);
}

static void recover_from_a_crash(struct cursor batch)
{
    static struct outbox *outbox;
    struct error error;

    if (!outbox)
        outbox = outbox_open(NULL, 1 << 20, &(struct outbox_recovery){0}, &error);
    outbox_begin(outbox);
    unfinished_append(outbox, batch, &(struct census){0});
    unfinished_end_all(outbox, 1790000000 * SECOND, 0);
    require(unfinished_end_all(outbox, 1790000000 * SECOND, 0) == 0, "what was open is ended once");
    require(outbox_commit(outbox, &error), "the outbox takes any batch");
    thin_and_free(outbox);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_config();
    read_batch(cursor_of(data, size));
    shed(cursor_of(data, size));
    recover_from_a_crash(cursor_of(data, size));
    return 0;
}
