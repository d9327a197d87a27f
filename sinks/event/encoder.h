/* Expands records into JSON events. What a record's routes share is rendered once. */
#pragma once

#include "sinks/event/batch.h"

/* {0} is ready for use. For one thread. */
struct encoder {
    const struct record *record;
    struct nlri_block block;
    uint64_t sequence; /* of the next event */
    bool done;

    /* A route is head, its number, middle, its NLRI, and all of tail but the first byte. */
    struct buffer head, middle, tail;
    size_t source_length; /* of the middle: when and from whom, before the kind of route */
    /* What head and middle were rendered from. They seldom change from record to record. */
    struct record rendered;
    struct event_router router;
    struct event_peer peer;
};

/* `record` must last until encoder_next() has returned false. */
void encoder_begin(struct encoder *encoder, const struct record *record);
/* Appends the next event to `out`, with no line end. False when there is none left. */
bool encoder_next(struct encoder *encoder, struct buffer *out);
void encoder_free(struct encoder *encoder);
