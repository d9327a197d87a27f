#include "tests/unit/helpers/unit.h"

#include <jansson.h>

#include "sinks/webhook/client.h"
#include "sinks/webhook/formats.h"
#include "support/clock.h"
#include "support/memory.h"

static const struct message_source source = {"noc1", "https://noc.example.net/ribtide/"};

static json_t *parse_and_free(struct buffer *body)
{
    json_t *message = object_parse(cursor_of(body->data, body->length));

    assert_non_null(message);
    buffer_free(body);
    return message;
}

static json_t *alertmanager_entry_of(const char *state, const char *fired_at,
                                     const char *resolved_at)
{
    json_t *first = json_pack("{ss,ss}", "router_name", "before", "fired_at", fired_at);
    json_t *latest = json_pack("{ss,ss,ss*}", "router_name", "after", "state", state, "resolved_at",
                               resolved_at);
    struct alertmanager_entry entry = {first, latest, .lease_us = 240 * SECOND};
    struct buffer body = {0};

    assert_true(time_parse("2026-05-01T12:00:00Z", &entry.now_us));
    format_alertmanager(&source, &entry, &body);
    json_decref(first);
    json_decref(latest);
    return parse_and_free(&body);
}

static void assert_times(json_t *entry, const char *starts, const char *ends)
{
    assert_string_equal(field_text(entry, "startsAt"), starts);
    assert_string_equal(field_text(entry, "endsAt"), ends);
    assert_string_equal(field_text(json_object_get(entry, "labels"), "router_name"), "before");
    json_decref(entry);
}

static void a_late_firing_alert_gets_a_lease_from_now(void **state)
{
    (void)state;
    assert_times(alertmanager_entry_of("firing", "2026-05-01T09:00:00Z", NULL),
                 "2026-05-01T09:00:00.000000Z", "2026-05-01T12:04:00.000000Z");
}

static void a_resolved_alert_ends_in_the_past_and_after_its_start(void **state)
{
    (void)state;
    assert_times(alertmanager_entry_of("resolved", "2026-05-01T09:00:00Z", "2026-05-01T10:00:00Z"),
                 "2026-05-01T09:00:00.000000Z", "2026-05-01T10:00:00.000000Z");
    assert_times(alertmanager_entry_of("resolved", "2027-01-01T00:00:00Z", "2027-01-02T00:00:00Z"),
                 "2026-05-01T12:00:00.000000Z", "2026-05-01T12:00:00.000000Z");
    assert_times(alertmanager_entry_of("resolved", "2026-05-01T11:00:00Z", "2026-05-01T10:00:00Z"),
                 "2026-05-01T10:00:00.000000Z", "2026-05-01T10:00:00.000000Z");
}

static void slack_text_is_cut_between_characters(void **state)
{
    (void)state;
    for (int shift = 0; shift < 3; shift++) {
        struct buffer summary = {0}, body = {0};
        buffer_format(&summary, "%*s", shift, "");
        while (summary.length < 4000)
            buffer_put_text(&summary, "€");
        json_t *event = json_pack("{ss}", "summary", buffer_text(&summary));
        format_slack(&source, event, &body);

        json_t *message = parse_and_free(&body);
        assert_in_range(strlen(field_text(message, "text")), 2998, 3000);
        assert_null(strstr(field_text(message, "text"), "\xef\xbf\xbd"));
        json_decref(message);
        json_decref(event);
        buffer_free(&summary);
    }
}

static void only_a_fault_of_the_body_or_a_410_is_final(void **state)
{
    static const long retried[] = {301, 307, 401, 403, 404, 405, 408, 429, 500, 503};
    static const long final[] = {400, 409, 413, 415, 422};

    (void)state;
    assert_int_equal(post_result_of_status(204), POST_ACCEPTED);
    assert_int_equal(post_result_of_status(410), POST_GONE);
    for (size_t i = 0; i < COUNT_OF(retried); i++)
        assert_int_equal(post_result_of_status(retried[i]), POST_FAILED);
    for (size_t i = 0; i < COUNT_OF(final); i++)
        assert_int_equal(post_result_of_status(final[i]), POST_REFUSED);
}

static void a_bad_header_is_refused_without_being_quoted(void **state)
{
    static char *bad[] = {"A=hush\r\nB: c", "A B=hush", "=hush", "A:=hush", "hush", "A="};
    struct error error;

    (void)state;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        struct webhook_options options = {.url = "http://127.0.0.1/", .headers = {&bad[i], 1}};
        assert_null(client_create(&options, NULL, &error));
        assert_string_equal(error.message, "webhook header 1 must be NAME=VALUE on one line");
    }
}

static void durations_read_at_a_glance(void **state)
{
    (void)state;
    assert_string_equal(phrase_duration(-1).text, "0s");
    assert_string_equal(phrase_duration(60 * SECOND - 1).text, "59s");
    assert_string_equal(phrase_duration(185 * SECOND).text, "3m05s");
    assert_string_equal(phrase_duration(3600 * SECOND).text, "1h00m");
    assert_string_equal(phrase_duration(SECOND * 3600 * 76).text, "3d04h");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_firing_alert_gets_a_lease_from_now),
        cmocka_unit_test(a_resolved_alert_ends_in_the_past_and_after_its_start),
        cmocka_unit_test(slack_text_is_cut_between_characters),
        cmocka_unit_test(only_a_fault_of_the_body_or_a_410_is_final),
        cmocka_unit_test(a_bad_header_is_refused_without_being_quoted),
        cmocka_unit_test(durations_read_at_a_glance),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
