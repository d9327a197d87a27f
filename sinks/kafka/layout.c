#include "sinks/kafka/layout.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/memory.h"

/* Kafka keeps order only within a topic, so all that changes or describes a table shares one. */
static const char *usual_topic(enum event_type type)
{
    switch (type) {
    case EVENT_STATS:
        return "stats";
    case EVENT_ANOMALY:
        return "anomalies";
    case EVENT_ALERT:
        return "alerts";
    default:
        return "events";
    }
}

static bool name_topic(const char *prefix, const char *name, char topic[TOPIC_NAME_SIZE],
                       struct error *error)
{
    static const char legal[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    int length = snprintf(topic, TOPIC_NAME_SIZE, "%s%s%s", prefix, *prefix ? "." : "", name);

    if (!*name || length >= TOPIC_NAME_SIZE || topic[strspn(topic, legal)])
        return error_set(error,
                         "kafka: \"%s\" is no topic name: use up to 249 letters, digits, dots, "
                         "hyphens and underscores",
                         topic);
    return true;
}

/* The value of "NAME=VALUE" if it has this name. */
static const char *value_if_named(const char *pair, const char *name)
{
    size_t length = strlen(name);

    return strncmp(pair, name, length) == 0 && pair[length] == '=' ? pair + length + 1 : NULL;
}

/* Its name is given whole, because the pipeline that reads it exists already. */
static bool name_raw_topic(const char *name, char topics[EVENT_TYPE_END][TOPIC_NAME_SIZE],
                           struct error *error)
{
    if (!name_topic("", name, topics[EVENT_RAW], error))
        return false;
    for (size_t type = 0; type < EVENT_TYPE_COUNT; type++)
        if (strcmp(topics[type], name) == 0)
            return error_set(
                error, "kafka: raw BMP needs a topic of its own, and \"%s\" has events", name);
    return true;
}

bool layout_topics(const struct kafka_options *options,
                   char topics[EVENT_TYPE_END][TOPIC_NAME_SIZE], struct error *error)
{
    const char *names[EVENT_TYPE_COUNT] = {0};

    for (size_t i = 0; i < options->topics.count; i++) {
        const char *pair = options->topics.items[i];
        size_t type = 0;
        while (type < EVENT_TYPE_COUNT && !value_if_named(pair, event_type_names[type]))
            type++;
        if (type == EVENT_TYPE_COUNT)
            return error_set(error, "kafka: topic.%.*s names no event type",
                             (int)strcspn(pair, "="), pair);
        names[type] = value_if_named(pair, event_type_names[type]);
    }
    for (enum event_type type = 0; type < EVENT_TYPE_COUNT; type++)
        if (!name_topic(options->prefix ? options->prefix : "",
                        names[type] ? names[type] : usual_topic(type), topics[type], error))
            return false;
    return !options->raw_topic || name_raw_topic(options->raw_topic, topics, error);
}

size_t layout_key(enum kafka_key kind, const char *collector, const struct record *record,
                  char key[KAFKA_KEY_SIZE])
{
    const struct event_peer *peer = record->peer;

    if (!record->router->address.length) {
        snprintf(key, KAFKA_KEY_SIZE, "%s", collector);
        return strlen(key);
    }
    size_t length = address_format(&record->router->address, key);
    if (kind == KAFKA_KEY_ROUTER || !peer || !peer->address.length)
        return length;
    key[length++] = '|';
    length += address_format(&peer->address, key + length);
    if (peer->rd) {
        key[length++] = '|';
        length += rd_format(peer->rd, key + length);
    }
    return length;
}

static const char *const defaults[][2] = {
    {"client.id", "ribtide"},
    {"enable.idempotence", "true"},
    {"compression.type", "lz4"},
    {"partitioner", "murmur2_random"}, /* as Java's producer */
    {"message.timeout.ms", "0"},       /* the sink has a deadline of its own */
    {"linger.ms", "20"},               /* fuller batches: a third less processor time than at 5 */
    {"socket.keepalive.enable", "true"},
    {"socket.nagle.disable", "true"},
    {"reconnect.backoff.max.ms", "1000"},
};

/* librdkafka's own messages quote the value, which may be a secret. */
static bool set(rd_kafka_conf_t *configuration, const char *name, const char *value,
                struct error *error)
{
    char detail[256];
    rd_kafka_conf_res_t result =
        rd_kafka_conf_set(configuration, name, value, detail, sizeof detail);

    if (result == RD_KAFKA_CONF_UNKNOWN)
        return error_set(error, "kafka: librdkafka has no property \"%s\"", name);
    return result == RD_KAFKA_CONF_OK ||
           error_set(error, "kafka: property \"%s\" has a value that librdkafka refuses%s%s", name,
                     strstr(detail, value) ? "" : ": ", strstr(detail, value) ? "" : detail);
}

static bool set_pair(rd_kafka_conf_t *configuration, const char *pair, struct error *error)
{
    if (!strchr(pair, '='))
        return error_set(error, "kafka: a property must be given as NAME=VALUE");
    char *name = must_format("%.*s", (int)strcspn(pair, "="), pair);
    bool accepted = set(configuration, name, strchr(pair, '=') + 1, error);
    free(name);
    return accepted;
}

struct short_value {
    char text[16];
};

static struct short_value value_of(const rd_kafka_conf_t *configuration, const char *name)
{
    struct short_value value = {""};
    size_t size = sizeof value.text;

    rd_kafka_conf_get(configuration, name, value.text, &size);
    return value;
}

static bool has_value(const rd_kafka_conf_t *configuration, const char *name, const char *wanted)
{
    return strcmp(value_of(configuration, name).text, wanted) == 0;
}

static long number_of(const rd_kafka_conf_t *configuration, const char *name)
{
    return strtol(value_of(configuration, name).text, NULL, 10);
}

static bool keeps_reports(const rd_kafka_conf_t *configuration, struct error *error)
{
    if (!has_value(configuration, "delivery.report.only.error", "false"))
        return error_set(error, "kafka: delivery.report.only.error cannot be set: the cursor "
                                "moves on delivery reports");
    return has_value(configuration, "transactional.id", "") ||
           error_set(error, "kafka: transactional.id cannot be set: there are no transactions");
}

/* librdkafka would say so only when the producer is made. */
static bool suits_idempotence(const rd_kafka_conf_t *configuration, struct error *error)
{
    enum { MOST_IN_FLIGHT = 5, DEFAULT_IN_FLIGHT = 1000000 };
    long in_flight = number_of(configuration, "max.in.flight");
    const char *conflict = NULL;

    if (number_of(configuration, "acks") != -1)
        conflict = "acks other than all";
    else if (number_of(configuration, "retries") < 1)
        conflict = "retries=0";
    else if (in_flight > MOST_IN_FLIGHT && in_flight != DEFAULT_IN_FLIGHT)
        conflict = "max.in.flight above 5";
    return !conflict || error_set(error, "kafka: %s needs enable.idempotence=false", conflict);
}

static bool configure(rd_kafka_conf_t *configuration, const struct kafka_options *options,
                      bool one_by_one, struct error *error)
{
    bool valid = set(configuration, "bootstrap.servers", options->brokers, error);

    for (size_t i = 0; valid && i < COUNT_OF(defaults); i++)
        valid = set(configuration, defaults[i][0], defaults[i][1], error);
    for (size_t i = 0; valid && i < options->properties.count; i++)
        valid = set_pair(configuration, options->properties.items[i], error);
    if (!valid || !keeps_reports(configuration, error))
        return false;
    if (one_by_one)
        return set(configuration, "linger.ms", "0", error);
    /* Or the messages behind a refused batch would overtake it. */
    return !has_value(configuration, "enable.idempotence", "true") ||
           (suits_idempotence(configuration, error) &&
            set(configuration, "enable.gapless.guarantee", "true", error));
}

rd_kafka_conf_t *layout_configuration(const struct kafka_options *options, bool one_by_one,
                                      struct error *error)
{
    rd_kafka_conf_t *configuration = rd_kafka_conf_new();

    if (configure(configuration, options, one_by_one, error))
        return configuration;
    rd_kafka_conf_destroy(configuration);
    return NULL;
}
