/* What the options make of topics, keys and librdkafka's properties. docs/kafka.md has the tables.
 */
#pragma once

#include <librdkafka/rdkafka.h>

#include "sinks/kafka/kafka.h"

enum { TOPIC_NAME_SIZE = 250, KAFKA_KEY_SIZE = 3 * ADDRESS_TEXT_SIZE };

/* The name stays empty for a private type that has no topic. */
bool layout_topics(const struct kafka_options *options,
                   char topics[EVENT_TYPE_END][TOPIC_NAME_SIZE], struct error *error);

/* Writes a C string and returns its length. */
size_t layout_key(enum kafka_key kind, const char *collector, const struct record *record,
                  char key[KAFKA_KEY_SIZE]);

/* `one_by_one` is for a producer that sends each message alone. The caller owns the result; NULL
 * on failure, with an error that quotes no value. */
rd_kafka_conf_t *layout_configuration(const struct kafka_options *options, bool one_by_one,
                                      struct error *error);
