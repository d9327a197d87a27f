/* Events to Apache Kafka, at least once. */
#pragma once

#include "sinks/sink.h"

struct kafka_options {
    char *brokers; /* NULL turns the sink off */
    struct event_filter filter;
};

extern const struct sink_driver kafka_driver;
