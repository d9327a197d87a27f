#include "sinks/delivery/shedder.h"

#include <stdlib.h>

#include "parsers/bmp/message.h"
#include "sinks/delivery/unfinished.h"
#include "sinks/event/emitter.h"
#include "support/clock.h"
#include "support/json.h"
#include "support/memory.h"

struct gap {
    struct link link;
    struct event_router router;
    uint64_t first, last, count;
    int64_t started_us, ended_us;
    int64_t opened_monotonic_us;
    bool grown;
};

static void take_frame(void *frames, const uint8_t *batch, size_t length)
{
    frame_put(frames, batch, length);
}

static void put_gap(const struct gap *gap, struct buffer *frames)
{
    struct emitter emitter;
    char id[EVENT_ID_SIZE];

    emitter_init(&emitter, &gap->router.address,
                 (struct batch_output){take_frame, .context = frames});
    emitter.router = gap->router;
    emitter.sequence = gap->last - 1;
    emitter.time_us = gap->ended_us;
    struct buffer *out = emitter_begin(&emitter, EVENT_GAP, NULL);
    json_number(out, "count", gap->count);
    json_text(out, "first_id", event_id_format(gap->router.connection, "", gap->first, id));
    json_text(out, "last_id", event_id_format(gap->router.connection, "", gap->last, id));
    json_time(out, "started_at", gap->started_us);
    json_time(out, "ended_at", gap->ended_us);
    emitter_end(&emitter);
    emitter_flush(&emitter);
}

static void close_gap(struct shedder *shedder, struct gap *gap, struct buffer *frames)
{
    put_gap(gap, frames);
    list_remove(&shedder->gaps, &gap->link);
    free(gap);
}

static struct gap *find_gap(struct shedder *shedder, uint64_t connection)
{
    LIST_EACH (struct gap, gap, &shedder->gaps, link)
        if (gap->router.connection == connection)
            return gap;
    return NULL;
}

static struct gap *shed(struct shedder *shedder, struct gap *gap, const struct record *record)
{
    if (!gap) {
        gap = must_calloc(1, sizeof *gap);
        *gap = (struct gap){.router = *record->router,
                            .first = record->sequence,
                            .started_us = record->time_us,
                            .opened_monotonic_us = monotonic_us()};
        list_append(&shedder->gaps, &gap->link);
    }
    gap->last = record->sequence + record->routes.count - 1;
    gap->count += record->routes.count;
    gap->ended_us = record->time_us;
    gap->grown = true;
    shedder->shed_events += record->routes.count;
    return gap;
}

static void flush_kept(struct batch_writer *kept, struct buffer *frames)
{
    if (kept->bytes.length)
        frame_put(frames, kept->bytes.data, kept->bytes.length);
    kept->bytes.length = 0;
}

/* The message's type follows its version and length (RFC 7854, 4.1). */
static bool is_raw_route_message(const struct record *record)
{
    struct cursor message = record->json;

    cursor_skip(&message, 5);
    uint8_t type = cursor_u8(&message);
    return record->type == EVENT_RAW &&
           (type == BMP_ROUTE_MONITORING || type == BMP_ROUTE_MIRRORING);
}

void shedder_filter(struct shedder *shedder, struct cursor batch, struct buffer *frames)
{
    struct batch_reader reader;
    struct batch_writer kept = {0};
    struct record record;

    batch_reader_init(&reader, batch.data, batch.length);
    bool more = batch_next(&reader, &record);
    struct gap *gap = more ? find_gap(shedder, record.router->connection) : NULL;
    for (; more; more = batch_next(&reader, &record)) {
        if (record.type == EVENT_ROUTE && record.routes.action != ROUTE_PURGE) {
            flush_kept(&kept, frames);
            gap = shed(shedder, gap, &record);
            continue;
        }
        if (is_raw_route_message(&record))
            continue;
        if (gap && !event_is_private(record.type)) {
            close_gap(shedder, gap, frames);
            gap = NULL;
        }
        batch_append(&kept, &record);
    }
    flush_kept(&kept, frames);
    buffer_free(&kept.bytes);
}

void shedder_close_gaps(struct shedder *shedder, int64_t monotonic_us, struct buffer *frames)
{
    struct list all = shedder->gaps;

    shedder->gaps = (struct list){0};
    LIST_EACH (struct gap, gap, &all, link) {
        if (gap->opened_monotonic_us > monotonic_us) {
            list_append(&shedder->gaps, &gap->link);
            continue;
        }
        put_gap(gap, frames);
        free(gap);
    }
}

static void save_gap(const struct gap *gap, struct outbox *outbox)
{
    struct buffer frame = {0};
    struct batch_reader reader;
    struct record record;

    put_gap(gap, &frame);
    struct cursor frames = cursor_of(frame.data, frame.length);
    struct cursor batch = frame_next(&frames);
    batch_reader_init(&reader, batch.data, batch.length);
    if (batch_next(&reader, &record))
        unfinished_note_gap(outbox, &record);
    buffer_free(&frame);
}

void shedder_save(struct shedder *shedder, struct outbox *outbox)
{
    LIST_EACH (struct gap, gap, &shedder->gaps, link)
        if (gap->grown)
            save_gap(gap, outbox);
}

void shedder_saved(struct shedder *shedder)
{
    LIST_EACH (struct gap, gap, &shedder->gaps, link)
        gap->grown = false;
}
