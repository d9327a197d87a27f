#include "tests/unit/helpers/unit.h"

#include "collector/metrics/live.h"

static struct live_lists lists;
static struct buffer page;

static int free_all(void **state)
{
    (void)state;
    buffer_free(&lists.routers);
    buffer_free(&lists.windows);
    buffer_free(&lists.alerts);
    buffer_free(&page);
    return 0;
}

static size_t occurrences(const char *text)
{
    size_t count = 0;

    if (!page.length)
        live_metrics_write(&lists, &page);
    for (const char *at = buffer_text(&page); (at = strstr(at, text)); at++)
        count++;
    return count;
}

static void add_router(const char *name_json, int paths)
{
    buffer_format(&lists.routers,
                  "{\"router\":\"192.0.2.1\",\"router_name\":\"%s\",\"paths\":%d}\n", name_json,
                  paths);
}

static void connections_of_one_router_share_a_series(void **state)
{
    (void)state;
    add_router("a", 5);
    add_router("b", 1);
    add_router("a", 7);
    assert_int_equal(occurrences("\nribtide_router_paths{"), 2);
    assert_int_equal(occurrences("_paths{router=\"192.0.2.1\",router_name=\"a\"} 12\n"), 1);
    assert_int_equal(occurrences("_connections{router=\"192.0.2.1\",router_name=\"a\"} 2\n"), 1);
}

static void a_name_cannot_leave_its_label(void **state)
{
    (void)state;
    add_router("x\\\"} 1\\nup 0\\\\", 3);
    assert_int_equal(occurrences("router_name=\"x\\\"} 1\\\\x0aup 0\\\\\"} 3\n"), 1);
    assert_int_equal(occurrences("\nup"), 0);
}

static void routers_past_the_cap_are_counted(void **state)
{
    (void)state;
    for (int i = 0; i < MAX_ROUTER_SERIES + 3; i++)
        buffer_format(&lists.routers, "{\"router_name\":\"r%d\"}\n", i);
    buffer_put_text(&lists.routers, "{\"router_name\":\"r0\"}\n");
    assert_int_equal(occurrences("\nribtide_router_connections{"), MAX_ROUTER_SERIES);
    assert_int_equal(occurrences("_connections{router_name=\"r0\"} 2\n"), 1);
    assert_int_equal(occurrences("ribtide_series_left_out{kind=\"router\"} 3\n"), 1);
}

static void a_flood_of_one_alert_hides_no_other(void **state)
{
    (void)state;
    for (int i = 0; i < 1000; i++)
        buffer_format(&lists.alerts, "{\"name\":\"refresh_storm\",\"alert_id\":\"a%d\"}\n", i);
    buffer_put_text(&lists.alerts, "{\"name\":\"stalled_eorr\",\"stale\":4,\"open_us\":1500000}\n");
    assert_int_equal(occurrences("\nribtide_alert_firing{"), MAX_SERIES_PER_ALERT_NAME + 1);
    assert_int_equal(occurrences("ribtide_firing_alerts{name=\"refresh_storm\"} 1000\n"), 1);
    assert_int_equal(occurrences("ribtide_series_left_out{kind=\"alert\"} 750\n"), 1);
    assert_int_equal(occurrences("ribtide_alert_open_seconds{name=\"stalled_eorr\"} 1.5\n"), 1);
    assert_int_equal(occurrences("\nribtide_alert_stale_routes{"), 1);
}

static void windows_are_summed_by_kind(void **state)
{
    (void)state;
    buffer_put_text(&lists.windows, "{\"kind\":\"enhanced\",\"stale\":4,\"open_us\":9000000}\n"
                                    "{\"kind\":\"enhanced\",\"stale\":null,\"open_us\":2000000}\n"
                                    "{\"kind\":\"options\",\"stale\":1,\"open_us\":1}\n");
    assert_int_equal(occurrences("ribtide_open_windows{kind=\"enhanced\"} 2\n"), 1);
    assert_int_equal(occurrences("ribtide_open_windows{kind=\"initial\"} 0\n"), 1);
    assert_int_equal(occurrences("ribtide_stale_routes{kind=\"enhanced\"} 4\n"), 1);
    assert_int_equal(occurrences("ribtide_oldest_window_seconds{kind=\"enhanced\"} 9\n"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(connections_of_one_router_share_a_series, free_all),
        cmocka_unit_test_teardown(a_name_cannot_leave_its_label, free_all),
        cmocka_unit_test_teardown(routers_past_the_cap_are_counted, free_all),
        cmocka_unit_test_teardown(a_flood_of_one_alert_hides_no_other, free_all),
        cmocka_unit_test_teardown(windows_are_summed_by_kind, free_all),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
