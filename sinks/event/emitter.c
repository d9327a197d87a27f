#include "sinks/event/emitter.h"

#include "sinks/event/values_json.h"
#include "support/clock.h"
#include "support/random.h"

/* Large enough to spread the outbox's cost per batch, small enough to stay in cache. */
enum { BATCH_TARGET_BYTES = 60 * 1024 };

void emitter_init(struct emitter *emitter, const struct address *router, struct batch_output output)
{
    *emitter = (struct emitter){.router.connection = random_u64(), .output = output};
    if (router)
        emitter->router.address = *router;
}

void emitter_flush(struct emitter *emitter)
{
    struct buffer *batch = &emitter->writer.bytes;

    if (batch->length)
        emitter->output.take(emitter->output.context, batch->data, batch->length);
    /* Not kept for reuse: most of a thousand routers are idle. */
    buffer_free(batch);
    buffer_free(&emitter->json);
}

static void append(struct emitter *emitter, const struct record *record)
{
    struct buffer *batch = &emitter->writer.bytes;

    batch_append(&emitter->writer, record);
    if (batch->length >= BATCH_TARGET_BYTES) {
        emitter->output.take(emitter->output.context, batch->data, batch->length);
        batch->length = 0;
    }
}

struct buffer *emitter_begin(struct emitter *emitter, enum event_type type,
                             const struct event_peer *peer)
{
    struct buffer *out = &emitter->json;

    emitter->open = (struct record){.type = type,
                                    .router = &emitter->router,
                                    .peer = peer,
                                    .sequence = ++emitter->sequence,
                                    .time_us = emitter->time_us};
    out->length = 0;
    json_open(out, NULL);
    json_number(out, "v", EVENT_VERSION);
    json_id(out, "id", emitter->router.connection, "", emitter->sequence);
    json_text(out, "type", event_type_names[type]);
    json_time(out, "time", emitter->time_us);
    json_event_source(out, &emitter->router, peer);
    return out;
}

void emitter_end(struct emitter *emitter)
{
    json_close(&emitter->json);
    emitter->open.json = cursor_of(emitter->json.data, emitter->json.length);
    append(emitter, &emitter->open);
}

static bool is_unwanted(const struct batch_output *output, const struct route_group *routes)
{
    unsigned views = routes->first_dump            ? output->unwanted_first_dumps
                     : route_group_changes(routes) ? output->unwanted_changes
                                                   : output->unwanted_repeats;

    return routes->action != ROUTE_PURGE && views >> routes->view & 1;
}

void emitter_routes(struct emitter *emitter, enum event_type type, const struct event_peer *peer,
                    const struct route_group *routes)
{
    struct record record = {.type = type,
                            .router = &emitter->router,
                            .peer = peer,
                            .sequence = event_is_private(type) ? 0 : emitter->sequence + 1,
                            .time_us = emitter->time_us,
                            .routes = *routes};

    emitter->sequence += record_event_count(&record);
    if (type != EVENT_ROUTE || !is_unwanted(&emitter->output, routes))
        append(emitter, &record);
}

void emitter_private(struct emitter *emitter, enum event_type type, const struct event_peer *peer,
                     struct cursor bytes)
{
    append(emitter, &(struct record){.type = type,
                                     .router = &emitter->router,
                                     .peer = peer,
                                     .time_us = emitter->time_us,
                                     .json = bytes});
}
