/* Errors that a real broker cannot be made to give on cue, from librdkafka's mock. */
#include "tests/unit/helpers/unit.h"

#include <librdkafka/rdkafka.h>
#include <librdkafka/rdkafka_mock.h>
#include <unistd.h>

#include "sinks/kafka/kafka.h"
#include "sinks/outbox/outbox.h"
#include "support/clock.h"
#include "tests/unit/helpers/delivery_samples.h"

enum { PRODUCE_REQUEST = 0, POSITION = 7 };

static struct {
    rd_kafka_t *owner;
    rd_kafka_mock_cluster_t *cluster;
    struct kafka_options options;
    struct sink_context context;
    atomic_bool abandon;
    void *sink;
    struct buffer frames;
    struct stored_batch batch;
    int set_aside;
    struct error error;
} test;

static void count_set_aside(const struct sink_context *context, struct cursor event,
                            const char *why)
{
    (void)context;
    (void)why;
    assert_non_null(memmem(event.data, event.length, "10.0.0.0/16", 11));
    test.set_aside++;
}

static void make_batch(void)
{
    struct emitter emitter;

    sample_emitter_init(&emitter, &test.frames);
    sample_routes(&emitter, ROUTE_WITHDRAW, 20);
    emitter_flush(&emitter);
    struct cursor frames = cursor_of(test.frames.data, test.frames.length);
    struct cursor batch = frame_next(&frames);
    test.batch = (struct stored_batch){POSITION, batch.data, batch.length};
}

static int set_up(void **state)
{
    rd_kafka_conf_t *quiet = rd_kafka_conf_new();

    (void)state;
    memset(&test, 0, sizeof test);
    rd_kafka_conf_set_log_cb(quiet, NULL);
    test.owner = rd_kafka_new(RD_KAFKA_PRODUCER, quiet, NULL, 0);
    test.cluster = rd_kafka_mock_cluster_new(test.owner, 1);
    test.options =
        (struct kafka_options){.brokers = (char *)rd_kafka_mock_cluster_bootstraps(test.cluster),
                               .timeout_us = 45 * SECOND,
                               .filter = {~0U, ~0U, true}};
    test.context = (struct sink_context){
        .collector = "test", .abandon = &test.abandon, .set_aside = count_set_aside};
    test.sink = kafka_driver.create(&test.options, &test.context, &test.error);
    make_batch();
    return !test.sink;
}

static int tear_down(void **state)
{
    (void)state;
    kafka_driver.destroy(test.sink);
    rd_kafka_mock_cluster_destroy(test.cluster);
    rd_kafka_destroy(test.owner);
    buffer_free(&test.frames);
    return 0;
}

static void inject(rd_kafka_resp_err_t code)
{
    rd_kafka_mock_push_request_errors_array(test.cluster, PRODUCE_REQUEST, 1, &code);
}

/* One connection, as delivery runs it. True once the batch is delivered. */
static bool attempt(void)
{
    uint64_t position = 0;
    bool fatal = false;

    assert_true(kafka_driver.connect(test.sink, &position, &fatal, &test.error));
    assert_int_equal(position, 0);
    if (!kafka_driver.write(test.sink, &test.batch, 1, &test.error))
        return false;
    for (int polls = 0; position != POSITION; polls++) {
        assert_true(polls < 30000);
        if (!kafka_driver.poll(test.sink, &position, &test.error))
            return false;
        usleep(1000);
    }
    return true;
}

static void passing_errors_are_retried_unseen(void **state)
{
    (void)state;
    inject(RD_KAFKA_RESP_ERR_NOT_ENOUGH_REPLICAS);
    inject(RD_KAFKA_RESP_ERR_NOT_LEADER_FOR_PARTITION);
    assert_true(attempt());
    assert_int_equal(test.set_aside, 0);
}

static void a_fatal_error_keeps_the_cursor_and_a_new_producer_resumes(void **state)
{
    (void)state;
    inject(RD_KAFKA_RESP_ERR_OUT_OF_ORDER_SEQUENCE_NUMBER);
    assert_false(attempt());
    assert_true(attempt());
    assert_int_equal(test.set_aside, 0);
}

static void missing_permission_is_waited_out_and_sets_nothing_aside(void **state)
{
    (void)state;
    inject(RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED);
    assert_false(attempt());
    assert_non_null(strstr(test.error.message, "authorization"));
    assert_true(attempt());
    assert_int_equal(test.set_aside, 0);
}

static void nothing_is_sent_again_while_the_topic_that_failed_is_missing(void **state)
{
    (void)state;
    inject(RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED);
    assert_false(attempt());
    rd_kafka_mock_topic_set_error(test.cluster, "events", RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART);
    assert_false(kafka_driver.connect(test.sink, &(uint64_t){0}, &(bool){false}, &test.error));
    assert_non_null(strstr(test.error.message, "topic events: Broker: Unknown topic"));
    rd_kafka_mock_topic_set_error(test.cluster, "events", RD_KAFKA_RESP_ERR_NO_ERROR);
    assert_true(attempt());
}

static void only_a_message_refused_alone_is_set_aside(void **state)
{
    (void)state;
    inject(RD_KAFKA_RESP_ERR_INVALID_RECORD);
    assert_false(attempt());
    assert_int_equal(test.set_aside, 0);
    inject(RD_KAFKA_RESP_ERR_INVALID_RECORD);
    assert_true(attempt());
    assert_int_equal(test.set_aside, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(passing_errors_are_retried_unseen, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_fatal_error_keeps_the_cursor_and_a_new_producer_resumes,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(missing_permission_is_waited_out_and_sets_nothing_aside,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            nothing_is_sent_again_while_the_topic_that_failed_is_missing, set_up, tear_down),
        cmocka_unit_test_setup_teardown(only_a_message_refused_alone_is_set_aside, set_up,
                                        tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
