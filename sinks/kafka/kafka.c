#include "sinks/kafka/kafka.h"

#include <stdlib.h>

#include "sinks/event/encoder.h"
#include "sinks/kafka/openbmp.h"
#include "sinks/kafka/producer.h"
#include "support/clock.h"
#include "support/memory.h"

struct kafka {
    struct producer producer;
    struct encoder encoder;
    struct parcel *parcel;         /* being filled, or NULL */
    struct parcel_message message; /* the last one in it, whose key the next may share */
    struct event_router router;    /* whom `key` names */
    struct event_peer peer;
    char key[KAFKA_KEY_SIZE];
    size_t key_length;
};

static const char *const key_names[] = {"peer", "router", NULL};

static const struct setting settings[] = {
    {.key = "brokers",
     .flag = "kafka",
     .type = SETTING_TEXT,
     .offset = offsetof(struct kafka_options, brokers),
     .help = "Send events to these Kafka brokers: HOST:PORT, with commas between."},
    {.key = "prefix",
     .flag = "kafka-prefix",
     .type = SETTING_TEXT,
     .offset = offsetof(struct kafka_options, prefix),
     .preset = "ribtide",
     .help =
         "The topics are named PREFIX.events, PREFIX.alerts, PREFIX.anomalies and PREFIX.stats."},
    {.key = "key",
     .type = SETTING_CHOICE,
     .offset = offsetof(struct kafka_options, key),
     .preset = "peer",
     .help = "Keep events in order for each peer, or for each router as a whole.",
     .choices = key_names},
    {.key = "topic",
     .type = SETTING_PAIRS,
     .offset = offsetof(struct kafka_options, topics),
     .help = "Send the events of the type NAME to the topic PREFIX.VALUE, in place of their usual "
             "topic."},
    {.key = "raw_topic",
     .flag = "kafka-raw-topic",
     .type = SETTING_TEXT,
     .argument = "TOPIC",
     .offset = offsetof(struct kafka_options, raw_topic),
     .help = "Also send each BMP message as it came, in OpenBMP's binary header, to this topic."},
    {.key = "property",
     .flag = "kafka-property",
     .type = SETTING_PAIRS,
     .offset = offsetof(struct kafka_options, properties),
     .help = "A librdkafka property, such as security.protocol."},
    {.key = "timeout",
     .type = SETTING_DURATION,
     .offset = offsetof(struct kafka_options, timeout_us),
     .preset = "45",
     .help = "Report a failure and reconnect when a message is not acknowledged for this long.",
     .minimum = SECOND},
    SINK_FILTER_SETTINGS(struct kafka_options, "all"),
    {0},
};

static void kafka_destroy(void *untyped)
{
    struct kafka *sink = untyped;

    producer_free(&sink->producer);
    encoder_free(&sink->encoder);
    free(sink);
}

static bool check_options(struct producer *producer, struct error *error)
{
    if (!*producer->options->brokers)
        return error_set(error, "kafka: the list of brokers is empty");
    rd_kafka_conf_t *configuration = layout_configuration(producer->options, false, error);
    if (!configuration)
        return false;
    rd_kafka_conf_destroy(configuration);
    return layout_topics(producer->options, producer->topic_names, error);
}

static void kafka_adjust_filter(const void *options, struct event_filter *filter)
{
    if (((const struct kafka_options *)options)->raw_topic)
        filter->types |= 1U << EVENT_RAW;
}

static void *kafka_create(const void *options, const struct sink_context *context,
                          struct error *error)
{
    struct kafka *sink = must_calloc(1, sizeof *sink);

    sink->producer.options = options;
    sink->producer.context = context;
    sink->producer.filter = sink->producer.options->filter;
    kafka_adjust_filter(options, &sink->producer.filter);
    if (check_options(&sink->producer, error))
        return sink;
    kafka_destroy(sink);
    return NULL;
}

/* After a refusal, the batches up to it go again one message at a time, to find those at fault. */
static bool kafka_connect(void *untyped, uint64_t *position, bool *fatal, struct error *error)
{
    struct kafka *sink = untyped;
    struct producer *producer = &sink->producer;

    producer_close(producer);
    sink->parcel = NULL;
    if (*position < producer->delivered)
        *position = producer->delivered;
    return producer_open(producer, *position < producer->refused, fatal, error);
}

static bool send_parcel(struct kafka *sink, struct error *error)
{
    struct parcel *parcel = sink->parcel;

    sink->parcel = NULL;
    return !parcel || producer_send(&sink->producer, parcel, error);
}

static void choose_key(struct kafka *sink, const struct record *record)
{
    struct event_peer peer = record->peer ? *record->peer : (struct event_peer){0};

    if (sink->key_length && address_equal(&sink->router.address, &record->router->address) &&
        address_equal(&sink->peer.address, &peer.address) && sink->peer.rd == peer.rd)
        return;
    sink->router.address = record->router->address;
    sink->peer = peer;
    sink->key_length = layout_key(sink->producer.options->key, sink->producer.context->collector,
                                  record, sink->key);
    sink->message.key_length = 0;
}

/* False when the record has no event left. */
static bool add_message(struct kafka *sink)
{
    struct parcel *parcel = sink->parcel;
    struct parcel_message *message = &sink->message;

    if (!parcel->text.length || !message->key_length) {
        message->key_offset = (uint32_t)parcel->text.length;
        message->key_length = (uint32_t)sink->key_length;
        buffer_put(&parcel->text, sink->key, sink->key_length);
    }
    message->offset = (uint32_t)parcel->text.length;
    if (!encoder_next(&sink->encoder, &parcel->text))
        return false;
    message->length = (uint32_t)parcel->text.length - message->offset;
    buffer_put(&parcel->messages, message, sizeof *message);
    return true;
}

static bool open_parcel(struct kafka *sink, uint64_t position, struct error *error)
{
    if (!sink->parcel)
        sink->parcel = producer_next_parcel(&sink->producer, error);
    if (sink->parcel)
        sink->parcel->position = position;
    return sink->parcel;
}

static bool send_parcel_if_full(struct kafka *sink, struct error *error)
{
    return (sink->parcel->text.length < PARCEL_BYTES && !sink->producer.one_by_one) ||
           send_parcel(sink, error);
}

static bool write_events(struct kafka *sink, const struct record *record, uint64_t position,
                         struct error *error)
{
    choose_key(sink, record);
    sink->message.type = record->type;
    encoder_begin(&sink->encoder, record);
    while (open_parcel(sink, position, error)) {
        if (!add_message(sink))
            return true;
        if (!send_parcel_if_full(sink, error))
            return false;
    }
    return false;
}

static bool write_raw(struct kafka *sink, const struct record *record, uint64_t position,
                      struct error *error)
{
    struct parcel_message message = {.type = EVENT_RAW};
    char key[OPENBMP_KEY_SIZE];

    if (!open_parcel(sink, position, error))
        return false;

    struct buffer *text = &sink->parcel->text;
    if (!text->length) /* so the key of the last event is in another parcel */
        sink->message.key_length = 0;
    message.key_offset = (uint32_t)text->length;
    message.key_length = (uint32_t)openbmp_key(record->router, key);
    buffer_put(text, key, message.key_length);
    message.offset = (uint32_t)text->length;
    openbmp_put_message(text, sink->producer.context->collector, record);
    message.length = (uint32_t)text->length - message.offset;
    buffer_put(&sink->parcel->messages, &message, sizeof message);
    return send_parcel_if_full(sink, error);
}

static bool write_batch(struct kafka *sink, const struct stored_batch *batch, struct error *error)
{
    struct producer *producer = &sink->producer;
    struct batch_reader reader;
    struct record record;
    bool fatal = false; /* the same configuration has worked before */

    if (producer->one_by_one && batch->position > producer->refused &&
        !(send_parcel(sink, error) && producer_open(producer, false, &fatal, error)))
        return false;
    batch_reader_init(&reader, batch->data, batch->length);
    while (batch_next_taken(&reader, &producer->filter, &record))
        if (!(record.type == EVENT_RAW ? write_raw : write_events)(sink, &record, batch->position,
                                                                   error))
            return false;
    if (sink->parcel)
        sink->parcel->completes = batch->position;
    else
        producer_complete(producer, batch->position);
    return true;
}

static bool kafka_write(void *sink, const struct stored_batch *batches, size_t count,
                        struct error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!write_batch(sink, &batches[i], error))
            return false;
    return send_parcel(sink, error);
}

static bool kafka_poll(void *untyped, uint64_t *delivered, struct error *error)
{
    struct kafka *sink = untyped;

    if (!producer_poll(&sink->producer, 0, error))
        return false;
    if (*delivered < sink->producer.delivered)
        *delivered = sink->producer.delivered;
    return true;
}

const struct sink_driver kafka_driver = {
    .name = "kafka",
    .settings = settings,
    .write_bytes = 64 << 10,
    .adjust_filter = kafka_adjust_filter,
    .create = kafka_create,
    .connect = kafka_connect,
    .write = kafka_write,
    .poll = kafka_poll,
    .destroy = kafka_destroy,
};
