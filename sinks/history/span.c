#include "sinks/history/span.h"

#include <sys/param.h>

#include "sinks/event/encoder.h"

static bool next_record(struct span_walk *walk)
{
    const struct span *span = walk->span;

    while (!walk->next_batch || !batch_next_taken(&walk->reader, span->filter, &walk->record)) {
        if (walk->next_batch == span->batch_count)
            return false;
        const struct stored_batch *batch = &span->batches[walk->next_batch++];
        batch_reader_init(&walk->reader, batch->data, batch->length);
    }
    return true;
}

bool span_next(struct span_walk *walk)
{
    const struct span *span = walk->span;
    const struct record *record = &walk->record;

    while (walk->passed < span->end && next_record(walk)) {
        uint64_t start = walk->passed;
        walk->passed += record_has_routes(record) ? record->routes.count : 1;
        if (walk->passed > span->first) {
            walk->first_sequence = record->sequence + (MAX(span->first, start) - start);
            walk->end_sequence = record->sequence + (MIN(span->end, walk->passed) - start);
            return true;
        }
    }
    return false;
}

void record_set_aside(const struct record *record, uint64_t sequence,
                      const struct sink_context *context, const char *why)
{
    struct encoder encoder = {0};
    struct buffer json = {0};

    if (event_is_private(record->type))
        return;
    encoder_begin(&encoder, record);
    for (uint64_t next = record->sequence; next <= sequence; next++) {
        json.length = 0;
        encoder_next(&encoder, &json);
    }
    context->set_aside(context, cursor_of(json.data, json.length), why);
    encoder_free(&encoder);
    buffer_free(&json);
}
