/* One librdkafka producer, and the messages it has in flight. Messages are built in a ring of
 * parcels and handed over without a copy; a parcel is reused once all of it has been reported. */
#pragma once

#include "sinks/kafka/layout.h"

enum { PARCEL_COUNT = 128, PARCEL_BYTES = 56 << 10 };

/* Offsets are into the parcel's text. */
struct parcel_message {
    enum event_type type;
    uint32_t key_offset, key_length, offset, length;
};

struct parcel {
    struct buffer text;
    struct buffer messages; /* of struct parcel_message */
    size_t unreported;
    uint64_t position;  /* of the last batch that it has messages from */
    uint64_t completes; /* the last batch that is delivered once this parcel is */
};

struct producer {
    const struct kafka_options *options;
    const struct sink_context *context;
    struct event_filter filter; /* the configured one, and raw BMP if that has a topic */
    char topic_names[EVENT_TYPE_END][TOPIC_NAME_SIZE];

    rd_kafka_t *handle; /* NULL while closed */
    rd_kafka_topic_t *topics[EVENT_TYPE_END];
    struct parcel parcels[PARCEL_COUNT];
    uint64_t oldest, next; /* parcels in flight, counted from the first ever */
    uint64_t delivered;
    int64_t progress_us;

    bool ever_created, one_by_one;
    uint64_t refused; /* the last batch with a message that was refused in company */
    bool brokers_down;
    struct error failure;                    /* sticks until the producer is opened again */
    char failed_topic[TOPIC_NAME_SIZE];      /* until the brokers know it again */
    struct error trouble;                    /* librdkafka's last complaint, about any broker */
    const struct rd_kafka_metadata *cluster; /* as the last probe found it, or NULL */
    rd_kafka_topic_t *stuck_topic;           /* of a message that was given up on, or NULL */
    int32_t stuck_partition;
};

/* Closes first, and waits for a broker's answer. With `one_by_one`, each parcel must hold one
 * message; if the broker refuses that, it is set aside. */
bool producer_open(struct producer *producer, bool one_by_one, bool *fatal, struct error *error);
/* Drops what is in flight. */
void producer_close(struct producer *producer);
void producer_free(struct producer *producer);

/* An empty parcel, once one is free. NULL on failure. */
struct parcel *producer_next_parcel(struct producer *producer, struct error *error);
bool producer_send(struct producer *producer, struct parcel *parcel, struct error *error);
/* All messages of the batches up to `position` have been sent. */
void producer_complete(struct producer *producer, uint64_t position);
/* Takes delivery reports, and raises `delivered`. */
bool producer_poll(struct producer *producer, int wait_ms, struct error *error);
