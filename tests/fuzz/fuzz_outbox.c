/* A stored batch that passed its checksum and is damaged all the same, through all that reads one.
 */
#include "sinks/delivery/shedder.h"
#include "sinks/delivery/unfinished.h"
#include "tests/fuzz/oracle.h"

static void read_batch(struct cursor batch)
{
    struct batch_reader reader;
    struct record record;

    batch_reader_init(&reader, batch.data, batch.length);
    while (batch_next(&reader, &record))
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

static void recover_from_a_crash(struct cursor batch)
{
    static struct outbox *outbox;
    struct error error;

    if (!outbox)
        outbox = outbox_open(NULL, 1 << 20, &(struct outbox_recovery){0}, &error);
    outbox_begin(outbox);
    unfinished_append(outbox, batch);
    unfinished_end_all(outbox, 1790000000 * SECOND);
    require(unfinished_end_all(outbox, 1790000000 * SECOND) == 0, "what was open is ended once");
    while (outbox_trim(outbox, INT64_MAX))
        continue;
    require(outbox_commit(outbox, &error), "the outbox takes any batch");
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_config();
    read_batch(cursor_of(data, size));
    shed(cursor_of(data, size));
    recover_from_a_crash(cursor_of(data, size));
    return 0;
}
