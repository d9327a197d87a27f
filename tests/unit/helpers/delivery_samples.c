#include "tests/unit/helpers/delivery_samples.h"

#include "sinks/outbox/outbox.h"

static void take(void *frames, const uint8_t *batch, size_t length)
{
    frame_put(frames, batch, length);
}

void sample_emitter_init(struct emitter *emitter, struct buffer *frames)
{
    struct address router = address_from_u32(0xc0000201);

    emitter_init(emitter, &router, (struct batch_output){take, .context = frames});
    emitter->time_us = 1;
}

void sample_routes(struct emitter *emitter, enum route_action action, uint32_t count)
{
    struct event_peer peer = {.address = address_from_u32(0xc0000202), .asn = 64501};
    struct buffer nlri = {0};

    for (uint32_t i = 0; i < count; i++)
        buffer_put(&nlri, (uint8_t[]){16, 10, (uint8_t)i}, 3);
    struct route_group routes = {.action = action,
                                 .family = {1, 1},
                                 .count = count,
                                 .nlri = cursor_of(nlri.data, nlri.length)};
    emitter_routes(emitter, EVENT_ROUTE, &peer, &routes);
    buffer_free(&nlri);
}
