/* Numbers the events of one source, and hands them on in batches. For one thread. */
#pragma once

#include "sinks/event/batch.h"

/* Receives a finished batch, and copies what it keeps. */
struct batch_output {
    void (*take)(void *context, const uint8_t *batch, size_t length);
    void *context;
    unsigned private_types; /* a bit per private type that some sink takes */

    /* Announcements and withdrawals that nobody takes. Each has a bit per view. */
    unsigned unwanted_changes, unwanted_first_dumps, unwanted_repeats;
};

struct emitter {
    struct event_router router; /* flush before changing it */
    int64_t time_us;            /* the `time` of what comes next; its owner keeps it current */
    uint64_t sequence;          /* of the last event */
    struct batch_output output;
    struct batch_writer writer;
    struct buffer json;
    struct record open;
};

/* Draws a new connection number. `router` is NULL for the collector's own events. */
void emitter_init(struct emitter *emitter, const struct address *router,
                  struct batch_output output);
/* A flushed emitter holds no memory. */
void emitter_flush(struct emitter *emitter);

/* Writes the common fields and returns the open object, for the caller to add the rest with
 * support/json.h before emitter_end(). `peer` may be NULL, and must last until then. */
struct buffer *emitter_begin(struct emitter *emitter, enum event_type type,
                             const struct event_peer *peer);
void emitter_end(struct emitter *emitter);

/* `type` is one that has routes: see record_has_routes(). */
void emitter_routes(struct emitter *emitter, enum event_type type, const struct event_peer *peer,
                    const struct route_group *routes);

/* Of a private type. */
static inline bool emitter_is_wanted(const struct emitter *emitter, enum event_type type)
{
    return emitter->output.private_types >> type & 1;
}

/* For a private type that has no routes. */
void emitter_private(struct emitter *emitter, enum event_type type, const struct event_peer *peer,
                     struct cursor bytes);
