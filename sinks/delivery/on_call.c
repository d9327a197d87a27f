#include "sinks/delivery/on_call.h"

#include "sinks/delivery/internal.h"

struct silences *delivery_silences(struct delivery *delivery)
{
    return delivery->notices.silences;
}

void delivery_review_silences(struct delivery *delivery)
{
    notices_review_silences(&delivery->notices);
}

void delivery_take_standing_alerts(struct delivery *delivery,
                                   void (*take)(void *context, const struct record *alert),
                                   void *context)
{
    struct buffer *carried = &delivery->notices.carried_over;
    struct batch_reader reader;
    struct record record;

    for (struct cursor frames = cursor_of(carried->data, carried->length); frames.length;) {
        struct cursor batch = frame_next(&frames);
        batch_reader_init(&reader, batch.data, batch.length);
        if (batch_next(&reader, &record))
            take(context, &record);
    }
    buffer_free(carried);
}
