/* Plays each router's script into a receiver, for several rounds of simulated time. */
#include "tests/unit/helpers/unit.h"

#include <jansson.h>

#include "collector/config/config.h"
#include "collector/demo/demo.h"
#include "collector/demo/script.h"
#include "sinks/event/members.h"

enum { SECONDS = 720, TICKS_PER_SECOND = 4, TICKS = SECONDS * TICKS_PER_SECOND };

#define START (INT64_C(1790000000) * SECOND)

static json_t *events;
static int open_windows[SECONDS + 1]; /* the change in their number, in each second */

static void keep_events(void *context, const uint8_t *batch, size_t length)
{
    struct batch_reader reader;
    struct record record;

    (void)context;
    batch_reader_init(&reader, batch, length);
    while (batch_next(&reader, &record)) {
        if (record.type != EVENT_ROUTE && record.type != EVENT_WINDOW_CHANGE &&
            record.type != EVENT_REFRESH_PROGRESS)
            json_array_append_new(events, object_parse(record.json));
        open_windows[(record.time_us - START) / SECOND] +=
            (record.type == EVENT_REFRESH_BEGIN) - (record.type == EVENT_REFRESH_END);
    }
}

static struct moment moment_of(int tick)
{
    int64_t elapsed_us = tick * SECOND / TICKS_PER_SECOND;

    return (struct moment){START + elapsed_us, SECOND + elapsed_us};
}

/* Returns the tick at which the connection ended. */
static int play_connection(struct routers *routers, unsigned router, unsigned outages, int tick)
{
    struct connection_origin origin = {.router = address_from_u32(0x7f000101 + router)};
    struct receiver *receiver = receiver_open(routers, &origin, moment_of(tick));
    struct buffer bytes = {0};
    struct demo_script *script = demo_script_begin(router, outages, &bytes);

    for (; tick < TICKS && !demo_script_is_over(script); bytes.length = 0) {
        struct moment now = moment_of(++tick);
        demo_script_advance(script, SECOND / TICKS_PER_SECOND, now.wall_us, &bytes);
        receiver_advance(receiver, now, true);
        receiver_take(receiver, bytes.data, bytes.length);
        while (receiver_has_work(receiver))
            receiver_step(receiver);
    }
    assert_null(receiver_failure(receiver));
    receiver_free(receiver);
    demo_script_free(script);
    buffer_free(&bytes);
    return tick;
}

static void play(const struct tracking_options *options, unsigned router)
{
    struct routers *routers =
        routers_new(options, (struct routers_host){.output.take = keep_events});
    int away = (int)demo_cast[router].away_for * TICKS_PER_SECOND;

    for (int tick = 0, outages = 0; tick < TICKS; outages++)
        tick = play_connection(routers, router, (unsigned)outages, tick) + away;
    routers_free(routers);
}

static int play_all(void **state)
{
    struct error error;
    struct config *config = config_load(&(struct config_request){0}, &error);

    (void)state;
    assert_non_null(config);
    config->tracking.policy.stall_after_us = DEMO_STALL_AFTER;
    config->tracking.policy.overdue_after_us = DEMO_OVERDUE_AFTER;
    events = json_array();
    for (unsigned router = 0; router < DEMO_ROUTERS; router++)
        play(&config->tracking, router);
    config_free(config);
    return 0;
}

/* Counts the events of a type with a value, of one peer or of any. */
static size_t count(const char *type, const char *key, const char *value, const char *peer)
{
    size_t found = 0;

    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        found += field_is(event, "type", type) && field_is(event, key, value) &&
                 (!peer || field_is(event, "peer", peer));
    }
    return found;
}

static void nothing_is_anomalous(void **state)
{
    (void)state;
    for (unsigned router = 0; router < DEMO_ROUTERS; router++)
        assert_true(count("router_up", "router_name", demo_cast[router].name, NULL) > 0);
    assert_int_equal(count("anomaly", "type", "anomaly", NULL), 0);
}

static void only_the_intended_alerts_fire_and_they_recur(void **state)
{
    size_t stalls = count("alert", "name", "stalled_eorr", "198.51.100.12");
    size_t drops = count("alert", "name", "stalled_eorr", "198.51.100.14");
    size_t survivors = count("alert", "name", "routes_survived_purge", "198.51.100.22");
    size_t purges = count("alert", "name", "mass_purge", "2001:db8:ffff::23");
    size_t losses = count("alert", "name", "routes_lost", "203.0.113.43");
    size_t flaps = count("alert", "name", "peer_flapping", "198.51.100.14");
    size_t shutdowns = count("alert", "name", "peer_flapping", "203.0.113.34");

    (void)state;
    assert_true(stalls > 2 && drops > 2 && survivors > 2 && purges > 2 && losses > 2);
    assert_int_equal(flaps, 2);
    assert_int_equal(shutdowns, 2);
    assert_int_equal(count("alert", "type", "alert", NULL),
                     stalls + drops + survivors + purges + losses + flaps + shutdowns);
}

static void the_first_alert_comes_inside_half_a_minute(void **state)
{
    int64_t start_us = NEVER, first_alert_us = NEVER, time_us;

    (void)state;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        assert_true(time_parse(field_text(event, "time"), &time_us));
        if (time_us < start_us)
            start_us = time_us;
        if (time_us < first_alert_us && field_is(event, "name", "stalled_eorr"))
            first_alert_us = time_us;
    }
    assert_in_range(first_alert_us - start_us, DEMO_STALL_AFTER, 30 * SECOND);
}

static void every_kind_of_window_recurs(void **state)
{
    (void)state;
    assert_true(count("refresh_end", "kind", "inferred", "203.0.113.41") > 2);
    assert_true(count("refresh_end", "kind", "initial", "2001:db8:ffff::42") > 2);
    assert_true(count("refresh_end", "outcome", "peer_down", "198.51.100.14") > 2);
    assert_true(count("refresh_end", "kind", "options", "203.0.113.31") > 2);
    assert_true(count("refresh_end", "kind", "options", "203.0.113.32") > 2);
    assert_int_equal(count("refresh_end", "accuracy", "partial", NULL), 0);
}

/* The `nth` effect, from 0, on a peer's accepted routes. */
static const json_t *effect_on(const char *peer, size_t nth)
{
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (field_is(event, "type", "window_effect") && field_is(event, "peer", peer) &&
            field_is(event, "view", "adj-rib-in-post") && nth-- == 0)
            return event;
    }
    fail_msg("too few effects on %s", peer);
    return NULL;
}

static void a_policy_is_the_only_bulk_change_and_is_taken_back(void **state)
{
    const json_t *strict = effect_on("203.0.113.43", 0), *lenient = effect_on("203.0.113.43", 1);
    size_t changes = count("refresh_end", "kind", "bulk_change", NULL);

    (void)state;
    assert_int_equal(changes, 4);
    assert_int_equal(count("refresh_end", "cause", "local_policy", "203.0.113.43"), changes);
    assert_in_range(field_number(strict, "unreachable"), 1, field_number(strict, "removed") - 1);
    assert_true(field_number(strict, "changed") > 0);
    assert_int_equal(field_number(lenient, "added"), field_number(strict, "removed"));
    assert_int_equal(field_number(lenient, "changed"), field_number(strict, "changed"));
    assert_int_equal(field_number(lenient, "removed"), 0);
}

static void routes_go_in_one_outage_and_are_back_after_the_next(void **state)
{
    const json_t *first = effect_on("203.0.113.51", 0), *second = effect_on("203.0.113.51", 1);

    (void)state;
    assert_true(field_is(first, "kind", "initial") && field_is(first, "accuracy", "exact"));
    assert_int_equal(field_number(first, "removed"), 20 * ROUTES_PER_BLOCK);
    assert_int_equal(field_number(first, "unreachable"), 2 * ROUTES_PER_BLOCK);
    assert_int_equal(field_number(second, "added"), 20 * ROUTES_PER_BLOCK);
    assert_int_equal(field_number(effect_on("203.0.113.52", 0), "removed"), 0);
}

static int64_t omitted_routes_of(const json_t *window)
{
    for (const struct demo_router *router = demo_cast; router < demo_cast + DEMO_ROUTERS; router++)
        for (const struct demo_role *role = router->roles; role < router->roles + DEMO_MAX_PEERS;
             role++)
            if (role->peer.address && field_is(window, "peer", role->peer.address))
                return (int64_t)role->acts[0].omitted_blocks * ROUTES_PER_BLOCK;
    return -1;
}

/* A scope that differed from what is sent again would show as a purge or an empty window. */
static void each_refresh_purges_just_what_its_peer_omits(void **state)
{
    size_t checked = 0;

    (void)state;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *window = json_array_get(events, i);
        if (!field_is(window, "outcome", "completed") || !field_has_number(window, "latency_us"))
            continue;
        assert_int_equal(field_number(window, "purged"), omitted_routes_of(window));
        assert_true(field_number(window, "routes_before") >= 1024);
        checked++;
    }
    assert_true(checked > 50);
}

static void something_is_nearly_always_open(void **state)
{
    int open = 0, idle_seconds = 0;

    (void)state;
    for (int second = 0; second < SECONDS; second++)
        idle_seconds += (open += open_windows[second]) == 0;
    assert_in_range(idle_seconds, 0, SECONDS / 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_anomalous),
        cmocka_unit_test(only_the_intended_alerts_fire_and_they_recur),
        cmocka_unit_test(the_first_alert_comes_inside_half_a_minute),
        cmocka_unit_test(every_kind_of_window_recurs),
        cmocka_unit_test(a_policy_is_the_only_bulk_change_and_is_taken_back),
        cmocka_unit_test(routes_go_in_one_outage_and_are_back_after_the_next),
        cmocka_unit_test(each_refresh_purges_just_what_its_peer_omits),
        cmocka_unit_test(something_is_nearly_always_open),
    };

    return cmocka_run_group_tests(tests, play_all, NULL);
}
