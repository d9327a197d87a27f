#include <stdlib.h>

#include "collector/cli/client/when.h"
#include "tests/unit/helpers/unit.h"

/* Berlin's rules, spelt out so that no zone database is needed. */
#define BERLIN "CET-1CEST,M3.5.0,M10.5.0/3"

static int64_t moment(const char *text)
{
    int64_t wall_us = 0;

    assert_true(time_parse(text, &wall_us));
    return wall_us;
}

static struct when_frame at(const char *now)
{
    setenv("TZ", BERLIN, 1);
    return (struct when_frame){.now_us = moment(now)};
}

static void assert_reads(struct when_frame frame, const char *text, const char *expected)
{
    char found[TIME_TEXT_SIZE], wanted[TIME_TEXT_SIZE];
    struct error error;
    int64_t wall_us;

    if (!when_parse(text, frame, &wall_us, &error))
        fail_msg("%s", error.message);
    assert_string_equal(time_format(wall_us, found), time_format(moment(expected), wanted));
}

static void assert_refused(struct when_frame frame, const char *text, const char *words)
{
    struct error error = {""};
    int64_t wall_us;

    if (when_parse(text, frame, &wall_us, &error) || !strstr(error.message, words))
        fail_msg("'%s' gave: %s", text, error.message);
}

static void test_spans_count_from_now(void **state)
{
    struct when_frame frame = at("2026-01-31T12:00:00Z");

    (void)state;
    assert_reads(frame, "now", "2026-01-31T12:00:00Z");
    assert_reads(frame, "2 hours ago", "2026-01-31T10:00:00Z");
    assert_reads(frame, "An hour ago", "2026-01-31T11:00:00Z");
    assert_reads(frame, "90m", "2026-01-31T10:30:00Z");
    assert_reads(frame, "-1h30m", "2026-01-31T10:30:00Z");
    assert_reads(frame, "1 week 1.5 days ago", "2026-01-23T00:00:00Z");
    assert_reads(frame, "in 5 min", "2026-01-31T12:05:00Z");
    frame.ahead = true;
    assert_reads(frame, "90m", "2026-01-31T13:30:00Z");
    assert_reads(frame, "90m ago", "2026-01-31T10:30:00Z");
}

static void test_days_and_clocks_are_local_unless_they_name_a_zone(void **state)
{
    struct when_frame frame = at("2026-01-31T23:30:00Z"); /* half past midnight on 1 February */

    (void)state;
    assert_reads(frame, "today", "2026-01-31T23:00:00Z");
    assert_reads(frame, "yesterday 22:00", "2026-01-31T21:00:00Z");
    assert_reads(frame, "yesterday 22:00 UTC", "2026-01-30T22:00:00Z");
    assert_reads(frame, "2026-01-31 03:00", "2026-01-31T02:00:00Z");
    assert_reads(frame, "2026-07-01", "2026-06-30T22:00:00Z");
    assert_reads(frame, "2026-01-31T03:00:05.25Z", "2026-01-31T03:00:05.25Z");
    assert_reads(frame, "2026-01-31t03:00:00z", "2026-01-31T03:00:00Z");
    assert_reads(frame, "2026-01-31 03:00:00-05:30", "2026-01-31T08:30:00Z");
}

static void test_a_bare_clock_is_the_last_the_next_or_the_first_after_the_start(void **state)
{
    struct when_frame frame = at("2026-01-31T12:00:00Z");

    (void)state;
    assert_reads(frame, "3:00", "2026-01-31T02:00:00Z");
    assert_reads(frame, "13:00", "2026-01-31T12:00:00Z");
    assert_reads(frame, "13:01", "2026-01-30T12:01:00Z");
    frame.ahead = true;
    assert_reads(frame, "03:00", "2026-02-01T02:00:00Z");
    assert_reads(frame, "13:01", "2026-01-31T12:01:00Z");
    frame = at("2026-01-31T12:00:00Z");
    frame.start_us = moment("2026-01-10T21:00:00Z");
    assert_reads(frame, "23:00", "2026-01-10T22:00:00Z");
    assert_reads(frame, "02:00", "2026-01-11T01:00:00Z");
    assert_reads(frame, "today 02:00", "2026-01-31T01:00:00Z");
}

static void test_a_change_of_the_clocks_is_not_guessed_at(void **state)
{
    struct when_frame frame = at("2026-03-29T12:00:00Z");

    (void)state;
    assert_reads(frame, "yesterday 22:00", "2026-03-28T21:00:00Z");
    assert_reads(frame, "03:00", "2026-03-29T01:00:00Z");
    assert_refused(frame, "02:30", "the clocks skip it");
    assert_refused(frame, "2026-10-25 02:30", "add CEST or CET");
    assert_reads(frame, "2026-10-25 02:30 CEST", "2026-10-25T00:30:00Z");
    assert_reads(frame, "2026-10-25 02:30 CET", "2026-10-25T01:30:00Z");
    assert_refused(frame, "2026-01-31 03:00 EST", "is not a local time");
}

static void test_what_is_shown_reads_back(void **state)
{
    static const char *const zones[] = {BERLIN, "UTC0", "<-03>3", "<+0545>-5:45", "ChST-10", NULL};
    struct when_frame frame = at("2026-01-01T00:00:00Z");
    char text[TIME_TEXT_SIZE];

    (void)state;
    for (const char *const *zone = zones; *zone; zone++) {
        setenv("TZ", *zone, 1);
        for (int64_t hour = 0; hour < 366 * 24; hour++) {
            int64_t wall_us = frame.now_us + hour * 3600 * SECOND;
            assert_reads(frame, when_format(wall_us).text, time_format(wall_us, text));
        }
    }
}

static void test_anything_else_is_refused(void **state)
{
    static const char *const texts[] = {
        "",          "90",           "1h30",       "ago",
        "in 2h ago", "2 months ago", "1..5h",      "24:00",
        "03:60",     "2026-02-30",   "2026-13-01", "26-01-31 03:00",
        "now 03:00", "1e3s",         "03:00:",     "99999999999999999999d",
        NULL};
    struct when_frame frame = at("2026-01-31T12:00:00Z");

    (void)state;
    for (const char *const *text = texts; *text; text++)
        assert_refused(frame, *text, "is not a time");
    assert_refused(frame, "3:00 pm", "is not a");
    assert_refused(frame, "1969-12-30", "1970");
    assert_refused(frame, "9999w", "1970");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_spans_count_from_now),
        cmocka_unit_test(test_days_and_clocks_are_local_unless_they_name_a_zone),
        cmocka_unit_test(test_a_bare_clock_is_the_last_the_next_or_the_first_after_the_start),
        cmocka_unit_test(test_a_change_of_the_clocks_is_not_guessed_at),
        cmocka_unit_test(test_what_is_shown_reads_back),
        cmocka_unit_test(test_anything_else_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
