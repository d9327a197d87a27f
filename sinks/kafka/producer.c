#include "sinks/kafka/producer.h"

#include <stdio.h>
#include <unistd.h>

#include "sinks/kafka/diagnosis.h"
#include "sinks/kafka/openbmp.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

enum { PROBE_MS = 1000, PROBE_ATTEMPTS = 3, WAIT_MS = 20, MAX_RUN = 256 };

/* Errors about the message itself, which no retry can cure. */
static bool is_refusal(rd_kafka_resp_err_t code)
{
    return code == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE ||
           code == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE ||
           code == RD_KAFKA_RESP_ERR_INVALID_RECORD;
}

static bool is_about_topic(rd_kafka_resp_err_t code)
{
    return code == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART ||
           code == RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC ||
           code == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED;
}

static void set_aside(struct producer *producer, const rd_kafka_topic_t *topic,
                      const rd_kafka_message_t *message)
{
    struct parcel *parcel = message->_private;
    struct cursor event = cursor_of(message->payload, message->len);
    struct buffer described = {0};

    if (topic == producer->topics[EVENT_RAW]) {
        openbmp_put_json(&described, event);
        event = cursor_of(described.data, described.length);
    }
    producer->context->set_aside(producer->context, event, rd_kafka_err2str(message->err));
    buffer_free(&described);
    parcel->unreported--;
}

static void note_failure(struct producer *producer, const rd_kafka_topic_t *topic,
                         rd_kafka_resp_err_t code)
{
    if (!*producer->failure.message)
        error_set(&producer->failure, "cannot write to topic %s: %s", rd_kafka_topic_name(topic),
                  rd_kafka_err2str(code));
    if (is_about_topic(code))
        snprintf(producer->failed_topic, TOPIC_NAME_SIZE, "%s", rd_kafka_topic_name(topic));
}

/* Later parcels may only be waiting for their turn. */
static void note_purged(struct producer *producer, const rd_kafka_message_t *message)
{
    if (message->_private != &producer->parcels[producer->oldest % PARCEL_COUNT])
        return;
    for (size_t type = 0; type < EVENT_TYPE_END; type++)
        if (producer->topics[type] == message->rkt)
            producer->stuck_topic = producer->topics[type];
    producer->stuck_partition = message->partition;
}

/* A broker refuses a whole record batch, so only a message sent alone is known to be at fault. */
static void on_report(rd_kafka_t *handle, const rd_kafka_message_t *message, void *context)
{
    struct producer *producer = context;
    struct parcel *parcel = message->_private;

    (void)handle;
    if (!message->err) {
        parcel->unreported--;
    } else if (message->err == RD_KAFKA_RESP_ERR__PURGE_QUEUE ||
               message->err == RD_KAFKA_RESP_ERR__PURGE_INFLIGHT) {
        note_purged(producer, message);
    } else if (is_refusal(message->err) && producer->one_by_one) {
        set_aside(producer, message->rkt, message);
    } else {
        /* One by one, an attempt gets no further than the message that is not allowed. */
        bool singly = is_refusal(message->err) ||
                      message->err == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED;
        if (singly && parcel->position > producer->refused)
            producer->refused = parcel->position;
        note_failure(producer, message->rkt, message->err);
    }
}

static void on_error(rd_kafka_t *handle, int code, const char *reason, void *context)
{
    struct producer *producer = context;

    (void)handle;
    if (code == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN) {
        producer->brokers_down = true;
    } else if (code == RD_KAFKA_RESP_ERR__FATAL) {
        error_set(&producer->failure, "%s", reason);
    } else {
        /* Without the timings at the end, the same trouble is logged only once. */
        const char *timings = strstr(reason, " (after ");
        error_set(&producer->trouble, "%.*s",
                  (int)(timings ? (size_t)(timings - reason) : strlen(reason)), reason);
    }
}

/* Errors also come to on_error(), and from there to the log. Called on librdkafka's threads. */
static void on_log(const rd_kafka_t *handle, int level, const char *facility, const char *text)
{
    enum { SYSLOG_WARNING = 4 };
    bool news = level == SYSLOG_WARNING && strcmp(facility, "FAIL") != 0 &&
                strcmp(facility, "TERMINATE") != 0 &&      /* what it drops is in the outbox */
                !strstr(text, "enable.gapless.guarantee"); /* "experimental", at every start */

    (void)handle;
    log_line(news ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, "kafka: %s", text);
}

/* librdkafka's issue 4895. The broker then says that the password is wrong. */
static const char *scram_advice(const char *trouble)
{
    return strstr(trouble, "SCRAM") && rd_kafka_version() < 0x020601ff
               ? " (Kafka 4 refuses SCRAM from a librdkafka older than 2.6.1)"
               : "";
}

static void remember_cluster(struct producer *producer, const struct rd_kafka_metadata *cluster)
{
    if (producer->cluster)
        rd_kafka_metadata_destroy(producer->cluster);
    producer->cluster = cluster;
}

static bool probe(struct producer *producer, struct error *error)
{
    for (int attempt = 0; attempt < PROBE_ATTEMPTS && !*producer->context->abandon; attempt++) {
        const struct rd_kafka_metadata *metadata = NULL;
        rd_kafka_resp_err_t code =
            rd_kafka_metadata(producer->handle, 0, NULL, &metadata, PROBE_MS);

        rd_kafka_poll(producer->handle, 0);
        if (!code) {
            remember_cluster(producer, metadata);
            producer->brokers_down = false;
            producer->trouble.message[0] = '\0';
            return true;
        }
        if (producer->brokers_down && !producer->next)
            break;
    }
    return error_set(error, "no broker answers%s: %s", scram_advice(producer->trouble.message),
                     *producer->trouble.message ? producer->trouble.message
                                                : producer->options->brokers);
}

/* OpenSSL's own error names neither the file nor the cause. */
static void blame_unreadable_file(const rd_kafka_conf_t *configuration, struct error *error)
{
    static const char *const properties[] = {"ssl.ca.location", "ssl.certificate.location",
                                             "ssl.key.location", "ssl.keystore.location",
                                             "ssl.crl.location"};

    for (size_t i = 0; i < COUNT_OF(properties); i++) {
        char path[256] = "";
        size_t size = sizeof path;

        rd_kafka_conf_get(configuration, properties[i], path, &size);
        if (strstr(error->message, properties[i]) && access(path, R_OK) != 0)
            error_set(error, "%s: cannot read %s: %m", properties[i], path);
    }
}

static bool create_handle(struct producer *producer, struct error *error)
{
    rd_kafka_conf_t *configuration =
        layout_configuration(producer->options, producer->one_by_one, error);

    if (!configuration)
        return false;
    rd_kafka_conf_set_opaque(configuration, producer);
    rd_kafka_conf_set_dr_msg_cb(configuration, on_report);
    rd_kafka_conf_set_error_cb(configuration, on_error);
    rd_kafka_conf_set_log_cb(configuration, on_log);
    producer->handle =
        rd_kafka_new(RD_KAFKA_PRODUCER, configuration, error->message, sizeof error->message);
    if (!producer->handle) {
        blame_unreadable_file(configuration, error);
        rd_kafka_conf_destroy(configuration);
    }
    return producer->handle;
}

static bool create_topics(struct producer *producer, struct error *error)
{
    for (size_t type = 0; type < EVENT_TYPE_END; type++) {
        if (!(producer->filter.types >> type & 1))
            continue;
        const char *name = producer->topic_names[type];
        producer->topics[type] = rd_kafka_topic_new(producer->handle, name, NULL);
        if (!producer->topics[type])
            return error_set(error, "topic %s: %s", name, rd_kafka_err2str(rd_kafka_last_error()));
    }
    return true;
}

/* While a topic is missing, each attempt would only repeat what was in flight to the others. */
static bool failed_topic_is_back(struct producer *producer, struct error *error)
{
    rd_kafka_topic_t *topic =
        *producer->failed_topic ? rd_kafka_topic_new(producer->handle, producer->failed_topic, NULL)
                                : NULL;
    const struct rd_kafka_metadata *metadata = NULL;

    if (!topic)
        return true;
    rd_kafka_resp_err_t code =
        rd_kafka_metadata(producer->handle, 0, topic, &metadata, PROBE_ATTEMPTS * PROBE_MS);
    if (!code) {
        code = metadata->topic_cnt ? metadata->topics[0].err : code;
        rd_kafka_metadata_destroy(metadata);
    }
    rd_kafka_topic_destroy(topic);
    if (code)
        return error_set(error, "cannot write to topic %s: %s", producer->failed_topic,
                         rd_kafka_err2str(code));
    producer->failed_topic[0] = '\0';
    return true;
}

bool producer_open(struct producer *producer, bool one_by_one, bool *fatal, struct error *error)
{
    producer_close(producer);
    producer->one_by_one = one_by_one;
    if (!create_handle(producer, error) || !create_topics(producer, error)) {
        *fatal = !producer->ever_created; /* later, a certificate may be between two versions */
        producer_close(producer);
        return false;
    }
    producer->ever_created = true;
    if (probe(producer, error) && failed_topic_is_back(producer, error))
        return true;
    producer_close(producer);
    return false;
}

static void purge(struct producer *producer)
{
    rd_kafka_purge(producer->handle, RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_INFLIGHT |
                                         RD_KAFKA_PURGE_F_NON_BLOCKING);
}

void producer_close(struct producer *producer)
{
    if (!producer->handle)
        return;
    purge(producer);
    rd_kafka_poll(producer->handle, 0); /* a refusal may wait behind the fatal error it caused */
    for (size_t type = 0; type < EVENT_TYPE_END; type++) {
        if (producer->topics[type])
            rd_kafka_topic_destroy(producer->topics[type]);
        producer->topics[type] = NULL;
    }
    remember_cluster(producer, NULL);
    rd_kafka_destroy(producer->handle);
    producer->stuck_topic = NULL;
    producer->handle = NULL;
    producer->oldest = producer->next = 0;
    producer->brokers_down = false;
    producer->failure.message[0] = producer->trouble.message[0] = '\0';
}

void producer_free(struct producer *producer)
{
    producer_close(producer);
    for (size_t i = 0; i < PARCEL_COUNT; i++) {
        buffer_free(&producer->parcels[i].text);
        buffer_free(&producer->parcels[i].messages);
    }
}

static void retire_parcels(struct producer *producer)
{
    for (; producer->oldest < producer->next; producer->oldest++) {
        const struct parcel *parcel = &producer->parcels[producer->oldest % PARCEL_COUNT];
        if (parcel->unreported)
            return;
        if (parcel->completes > producer->delivered)
            producer->delivered = parcel->completes;
    }
}

/* Giving up on the messages is the only way to learn which partition they wait for. */
static bool fail_for_silence(struct producer *producer, struct error *error)
{
    purge(producer);
    for (int waited_ms = 0; !producer->stuck_topic && waited_ms < PROBE_MS; waited_ms += WAIT_MS)
        rd_kafka_poll(producer->handle, WAIT_MS);
    if (producer->stuck_topic &&
        diagnose_partition(producer->handle, producer->stuck_topic, producer->stuck_partition,
                           producer->cluster, producer->context->abandon, error))
        return false;
    return error_set(error, "the brokers acknowledge nothing, and do not say why%s%s",
                     *producer->trouble.message ? "; the last complaint about any of them: " : "",
                     producer->trouble.message);
}

bool producer_poll(struct producer *producer, int wait_ms, struct error *error)
{
    uint64_t oldest = producer->oldest;

    rd_kafka_poll(producer->handle, wait_ms);
    retire_parcels(producer);
    if (producer->oldest > oldest || producer->oldest == producer->next)
        producer->progress_us = monotonic_us();
    if (*producer->failure.message)
        return error_set(error, "%s", producer->failure.message);
    if (monotonic_us() - producer->progress_us > producer->options->timeout_us)
        return fail_for_silence(producer, error);
    /* librdkafka also says so when a broker has merely closed an idle connection. */
    return !producer->brokers_down || probe(producer, error);
}

static bool wait_for_reports(struct producer *producer, struct error *error)
{
    if (*producer->context->abandon)
        return error_set(error, "stopped while waiting for the brokers");
    return producer_poll(producer, WAIT_MS, error);
}

static bool wait_until_in_flight(struct producer *producer, uint64_t parcels, struct error *error)
{
    while (producer->next - producer->oldest > parcels)
        if (!wait_for_reports(producer, error))
            return false;
    return true;
}

struct parcel *producer_next_parcel(struct producer *producer, struct error *error)
{
    if (!wait_until_in_flight(producer, PARCEL_COUNT - 1, error))
        return NULL;
    struct parcel *parcel = &producer->parcels[producer->next % PARCEL_COUNT];
    if (parcel->text.capacity > (size_t)4 * PARCEL_BYTES)
        buffer_free(&parcel->text);
    parcel->text.length = parcel->messages.length = 0;
    parcel->completes = 0;
    return parcel;
}

/* Offers messages of one type, and returns how many are dealt with: once its queue is full,
 * librdkafka takes none of the rest. It stamps them with the present time, as it should: a
 * router's clock could make Kafka expire them at once. */
static size_t offer(struct producer *producer, struct parcel *parcel,
                    const struct parcel_message *messages, size_t count)
{
    rd_kafka_topic_t *topic = producer->topics[messages->type];
    rd_kafka_message_t run[MAX_RUN];
    size_t length = 0;

    for (; length < count && length < MAX_RUN && messages[length].type == messages->type; length++)
        run[length] = (rd_kafka_message_t){.payload = parcel->text.data + messages[length].offset,
                                           .len = messages[length].length,
                                           .key = parcel->text.data + messages[length].key_offset,
                                           .key_len = messages[length].key_length,
                                           ._private = parcel};
    rd_kafka_produce_batch(topic, RD_KAFKA_PARTITION_UA, 0, run, (int)length);
    for (size_t i = 0; i < length; i++) {
        if (is_refusal(run[i].err)) {
            set_aside(producer, topic, &run[i]);
        } else if (run[i].err) {
            if (run[i].err != RD_KAFKA_RESP_ERR__QUEUE_FULL)
                note_failure(producer, topic, run[i].err);
            return i;
        }
    }
    return length;
}

bool producer_send(struct producer *producer, struct parcel *parcel, struct error *error)
{
    const struct parcel_message *messages = (const struct parcel_message *)parcel->messages.data;
    size_t count = parcel->messages.length / sizeof *messages;

    if (producer->oldest == producer->next)
        producer->progress_us = monotonic_us();
    parcel->unreported = count;
    producer->next++;
    for (size_t sent = 0; sent < count;) {
        size_t taken = offer(producer, parcel, messages + sent, count - sent);
        if ((!taken || *producer->failure.message) && !wait_for_reports(producer, error))
            return false;
        sent += taken;
    }
    return !producer->one_by_one || wait_until_in_flight(producer, 0, error);
}

void producer_complete(struct producer *producer, uint64_t position)
{
    if (producer->oldest == producer->next)
        producer->delivered = position;
    else
        producer->parcels[(producer->next - 1) % PARCEL_COUNT].completes = position;
}
