/* What a replay cannot show: the live clock, the size of a step, and thresholds that change. */
#include "collector/inspect/search.h"
#include "tests/unit/helpers/script.h"
#include "tests/unit/helpers/unit.h"

static const struct family ipv4 = {AFI_IPV4, SAFI_UNICAST};
static const struct cursor none;

/* The /24s from 10.0.0.0 on. */
static void announce_range(struct script *script, uint32_t first, uint32_t count)
{
    struct buffer nlri = {0};

    for (uint32_t i = first; i < first + count; i++) {
        buffer_put_u32(&nlri, 24U << 24 | ((10U << 16) + i));
        if (nlri.length < 4000 && i + 1 < first + count)
            continue;
        script_announce(script, ipv4, contents(&nlri), 0);
        json_array_clear(script->events);
        nlri.length = 0;
    }
    buffer_free(&nlri);
}

static int set_up(void **state)
{
    static struct script script;

    script_open(&script);
    script_peer_up(&script, ipv4, false);
    announce_range(&script, 0, 4);
    script_withdraw(&script, ipv4, none);
    *state = &script;
    return 0;
}

static int tear_down(void **state)
{
    script_close(*state);
    return 0;
}

static void test_timers_stand_still_while_the_feed_is_not_read(void **state)
{
    struct script *script = *state;

    script_refresh(script, ipv4, REFRESH_BORR, 0, 0, none);
    script_wait(script, 59 * SECOND, true);
    script_wait(script, 7200 * SECOND, false);
    assert_int_equal(script_count(script, "alert", NULL, NULL), 0);
    script_wait(script, SECOND, true);
    assert_string_equal(text_of(script_last(script, "alert"), "reason"), "no_progress");
    assert_int_equal(number_of(script_last(script, "alert"), "open_us"), 60 * SECOND);
    assert_int_equal(number_of(script_last(script, "alert"), "stale"), 4);
}

static void test_progress_is_reported_each_second_and_only_while_moving(void **state)
{
    struct script *script = *state;

    script_refresh(script, ipv4, REFRESH_BORR, 0, 0, none);
    for (uint8_t i = 0; i < 30; i++) {
        script_announce(script, ipv4, cursor_of((uint8_t[]){16, 172, i}, 3), 0);
        script_wait(script, SECOND / 10, true);
    }
    assert_int_equal(script_count(script, "refresh_progress", NULL, NULL), 3);
    assert_int_equal(number_of(script_last(script, "refresh_progress"), "added"), 30);
    script_wait(script, 30 * SECOND, true);
    assert_int_equal(script_count(script, "refresh_progress", NULL, NULL), 3);
}

static void test_arrival_times_stand_in_for_missing_timestamps(void **state)
{
    struct script *script = *state;

    script_refresh(script, ipv4, REFRESH_REQUEST, 0, 0, none);
    script_wait(script, 2 * SECOND, true);
    script_refresh(script, ipv4, REFRESH_BORR, 0, 0, none);
    script_wait(script, 3 * SECOND, true);
    script_refresh(script, ipv4, REFRESH_EORR, 0, 0, none);
    assert_int_equal(number_of(script_last(script, "refresh_end"), "latency_us"), 2 * SECOND);
    assert_int_equal(number_of(script_last(script, "refresh_end"), "duration_us"), 3 * SECOND);
}

static void test_a_later_borr_restarts_expiry_and_the_oldest_ends_first(void **state)
{
    struct script *script = *state;

    json_array_clear(script->events);
    script_refresh(script, ipv4, REFRESH_BORR, 1, 0, none);
    script_wait(script, 3000 * SECOND, true);
    script_refresh(script, ipv4, REFRESH_BORR, 2, 0, none);
    script_wait(script, 3599 * SECOND, true);
    assert_int_equal(script_count(script, "refresh_end", NULL, NULL), 0);
    script_wait(script, SECOND, true);
    assert_int_equal(script_count(script, "refresh_end", "outcome", "expired"), 2);
    assert_int_equal(number_of(script_last(script, "refresh_end"), "refresh_id"), 2);
}

static void test_new_thresholds_apply_to_open_windows(void **state)
{
    struct script *script = *state;

    script_refresh(script, ipv4, REFRESH_BORR, 0, 0, none);
    script_wait(script, 10 * SECOND, true);
    script->config->tracking.policy.stall_after_us = 11 * SECOND;
    routers_reconfigure(script->routers, &script->config->tracking);
    script_wait(script, 0, true);
    assert_int_equal(script_count(script, "alert", NULL, NULL), 0);
    script_wait(script, SECOND, true);
    assert_int_equal(script_count(script, "alert", "name", "stalled_eorr"), 1);
}

static void test_long_work_is_done_in_steps_and_a_small_scope_is_not_long(void **state)
{
    struct script *script = *state;

    announce_range(script, 0, 70000);
    script_refresh(script, ipv4, REFRESH_BORR, 1, 0, hex("02 0010 0c00"));
    script_refresh(script, ipv4, REFRESH_EORR, 1, 0, hex("02 0010 0c00"));
    assert_true(script->steps >= 2); /* the first scope has the keys sorted */

    script->steps = 0;
    script_refresh(script, ipv4, REFRESH_BORR, 2, 0, hex("02 0010 0b00"));
    assert_int_equal(number_of(script_last(script, "refresh_begin"), "stale"), 256);
    script_refresh(script, ipv4, REFRESH_EORR, 2, 0, hex("02 0010 0b00"));
    assert_int_equal(script->steps, 0);

    script_refresh(script, ipv4, REFRESH_BORR, 3, 0, hex("02 0004 00"));
    assert_int_equal(number_of(script_last(script, "refresh_begin"), "stale"), 70000 - 256);
    assert_true(script->steps >= 2);
    script->steps = 0;
    script_peer_down(script);
    assert_int_equal(script->steps, 0); /* its routes merely become former */
    routers_advance(script->routers, 7200 * SECOND, script->now.wall_us);
    script_wait(script, 0, true);
    assert_true(script->steps >= 2);
}

static size_t count_stale(struct script *script, uint64_t skip, uint64_t limit)
{
    struct route_query query = {.window = 2, .skip = skip, .limit = limit};
    struct route_search *search = route_search_begin(&query);
    struct buffer lines = {0};

    while (!route_search_step(search, LINK_OWNER(script->routers->all.first, struct router, link),
                              &lines))
        assert_null(strstr(buffer_text(&lines), "10.0.0.0/24"));
    route_search_free(search);
    buffer_free(&lines);
    return limit - query.limit;
}

static void test_stale_routes_can_be_listed_in_pages(void **state)
{
    struct script *script = *state;

    announce_range(script, 0, 3000);
    script_refresh(script, ipv4, REFRESH_BORR, 0, 0, none);
    announce_range(script, 0, 1000);
    assert_int_equal(count_stale(script, 0, 5000), 2000);
    assert_int_equal(count_stale(script, 10, 100), 100);
    assert_int_equal(count_stale(script, 1990, 100), 10);
}

#define SCRIPTED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPTED(test_timers_stand_still_while_the_feed_is_not_read),
        SCRIPTED(test_progress_is_reported_each_second_and_only_while_moving),
        SCRIPTED(test_arrival_times_stand_in_for_missing_timestamps),
        SCRIPTED(test_a_later_borr_restarts_expiry_and_the_oldest_ends_first),
        SCRIPTED(test_new_thresholds_apply_to_open_windows),
        SCRIPTED(test_long_work_is_done_in_steps_and_a_small_scope_is_not_long),
        SCRIPTED(test_stale_routes_can_be_listed_in_pages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
