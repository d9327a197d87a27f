/* Events to Apache Kafka, at least once. */
#pragma once

#include "sinks/sink.h"

enum kafka_key { KAFKA_KEY_PEER, KAFKA_KEY_ROUTER };

struct kafka_options {
    char *brokers; /* NULL turns the sink off */
    struct event_filter filter;
    char *prefix;
    char *raw_topic;             /* NULL for none */
    unsigned key;                /* enum kafka_key */
    struct text_list topics;     /* "TYPE=NAME", in place of the type's usual topic */
    struct text_list properties; /* "NAME=VALUE", for librdkafka */
    int64_t timeout_us;
};

extern const struct sink_driver kafka_driver;
