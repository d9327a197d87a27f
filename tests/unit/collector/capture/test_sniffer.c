#include "tests/unit/helpers/unit.h"

#include "collector/capture/sniffer.h"
#include "support/log.h"
#include "tests/unit/helpers/dice.h"

#define MARKER "ffffffffffffffffffffffffffffffff "
#define KEEPALIVE MARKER "0013 04 "
#define INITIATION "03 0000000b 04 0002 0001 41 "

/* What the sessions were given, a word an input. */
struct trial {
    struct capture_options options;
    struct sniffer *sniffer;
    struct buffer inputs;
    int open;
};

static void *open_feed(void *context, const struct connection_origin *origin,
                       const struct tcp_end *receiver)
{
    struct trial *trial = context;

    buffer_format(&trial->inputs, "open:%u>%u ", origin->router_port, receiver->port);
    trial->open++;
    return trial;
}

static void give_input(void *context, void *feed, const struct feed_input *input)
{
    static const char *const words[] = {"bmp ", "in ", "loss ", "closed ", "end "};
    struct trial *trial = context;

    assert_ptr_equal(feed, trial);
    buffer_put_text(&trial->inputs, input->direction == DIRECTION_OUT && input->type == FEED_BGP
                                        ? "out "
                                        : words[input->type]);
    trial->open -= input->type == FEED_END;
}

static int set_up(void **state)
{
    struct trial *trial = *state = calloc(1, sizeof *trial);

    if (!trial)
        return 1;
    trial->options = (struct capture_options){.connections = 2,
                                              .candidates = 4,
                                              .stream_bytes = 4096,
                                              .total_bytes = 1024,
                                              .hole_wait_us = 10 * SECOND,
                                              .bgp_idle_us = 1000 * SECOND,
                                              .bmp_idle_us = 2000 * SECOND};
    trial->sniffer = sniffer_new(&trial->options, (struct feed_host){open_feed, give_input, trial});
    return 0;
}

static int tear_down(void **state)
{
    struct trial *trial = *state;
    bool clean = !sniffer_free(trial->sniffer, "end").held_bytes && !trial->open;

    buffer_free(&trial->inputs);
    free(trial);
    return !clean;
}

/* Both ends have one address, so the lower port is the router. */
static void send_bytes(struct trial *trial, uint16_t from, uint16_t to, uint32_t sequence,
                       uint8_t flags, struct cursor payload)
{
    struct cursor ip = hex("4500 0000 0000 0000 4006 0000 c0000201 c0000201");
    struct buffer frame = {0};

    buffer_put(&frame, ip.data, ip.length);
    buffer_put_u32(&frame, (uint32_t)from << 16 | to);
    buffer_put_u64(&frame, (uint64_t)sequence << 32 | sequence);
    buffer_put_u64(&frame, (uint64_t)(0x5000 | flags) << 48);
    buffer_put(&frame, payload.data, payload.length);
    sniffer_receive(trial->sniffer, LINK_RAW_IP, cursor_of(frame.data, frame.length), frame.length);
    buffer_free(&frame);
}

static void send_hex(struct trial *trial, uint16_t from, uint16_t to, uint32_t sequence,
                     uint8_t flags, const char *payload)
{
    send_bytes(trial, from, to, sequence, flags, hex(payload));
}

static void expect(struct trial *trial, const char *inputs)
{
    assert_string_equal(buffer_text(&trial->inputs), inputs);
    trial->inputs.length = 0;
}

static void both_directions_of_bgp_share_a_session(void **state)
{
    send_hex(*state, 2, 1, 0, 0, MARKER "0017 02 00000000");
    expect(*state, "");
    send_hex(*state, 1, 2, 0, 0, KEEPALIVE);
    send_hex(*state, 2, 1, 23, SEGMENT_FIN, KEEPALIVE);
    expect(*state, "open:1>2 in out in closed end ");
}

static void a_late_duplicate_starts_no_session_but_a_syn_does(void **state)
{
    send_hex(*state, 1, 2, 100, SEGMENT_FIN, KEEPALIVE);
    send_hex(*state, 1, 2, 100, SEGMENT_FIN, KEEPALIVE);
    expect(*state, "open:1>2 out closed end ");
    send_hex(*state, 1, 2, 99, SEGMENT_SYN, KEEPALIVE);
    expect(*state, "open:1>2 out ");
}

static void a_new_syn_replaces_the_connection_and_a_repeated_one_does_not(void **state)
{
    send_hex(*state, 2, 1, 100, SEGMENT_SYN, INITIATION);
    send_hex(*state, 2, 1, 100, SEGMENT_SYN, INITIATION);
    expect(*state, "open:2>1 bmp ");
    send_hex(*state, 2, 1, 50, SEGMENT_SYN, "");
    send_hex(*state, 2, 1, 51, 0, INITIATION);
    expect(*state, "end open:2>1 bmp ");
}

static void only_a_reset_near_the_stream_ends_it(void **state)
{
    send_hex(*state, 1, 2, 0, 0, KEEPALIVE);
    send_hex(*state, 1, 2, 1000000, SEGMENT_RST, "");
    expect(*state, "open:1>2 out ");
    send_hex(*state, 1, 2, 38, 0, KEEPALIVE);
    send_hex(*state, 1, 2, 57, SEGMENT_RST, "");
    expect(*state, "loss out closed end ");
}

static void bmp_outlasts_the_stations_half_close(void **state)
{
    send_hex(*state, 2, 1, 0, 0, INITIATION);
    send_hex(*state, 1, 2, 0, SEGMENT_FIN, KEEPALIVE);
    send_hex(*state, 2, 1, 11, 0, INITIATION);
    expect(*state, "open:2>1 bmp bmp ");
}

static void other_traffic_cannot_push_out_a_session(void **state)
{
    send_hex(*state, 1, 2, 0, 0, KEEPALIVE);
    for (uint16_t port = 1000; port < 1100; port++)
        send_hex(*state, port, 80, 0, SEGMENT_SYN, "");
    send_hex(*state, 1, 2, 19, 0, KEEPALIVE);
    expect(*state, "open:1>2 out out ");
}

static void a_connection_past_the_limit_gets_in_once_there_is_room(void **state)
{
    struct trial *trial = *state;

    for (uint16_t port = 2; port < 5; port++)
        send_hex(trial, 1, port, 0, 0, KEEPALIVE);
    send_hex(trial, 1, 2, 19, SEGMENT_RST, "");
    expect(trial, "open:1>2 out open:1>3 out closed end ");
    sniffer_advance(trial->sniffer, 120 * SECOND);
    send_hex(trial, 1, 4, 19, 0, KEEPALIVE);
    expect(trial, "open:1>4 out ");
}

static void holes_and_idle_connections_time_out(void **state)
{
    struct trial *trial = *state;

    send_hex(trial, 1, 2, 0, 0, KEEPALIVE);
    send_hex(trial, 1, 2, 38, 0, KEEPALIVE);
    send_hex(trial, 3, 4, 0, 0, INITIATION);
    expect(trial, "open:1>2 out open:3>4 bmp ");
    assert_int_equal(sniffer_deadline(trial->sniffer), 10 * SECOND);
    sniffer_advance(trial->sniffer, 10 * SECOND);
    expect(trial, "loss out ");
    sniffer_advance(trial->sniffer, 1000 * SECOND);
    expect(trial, "end ");
    sniffer_advance(trial->sniffer, 2000 * SECOND);
    expect(trial, "end ");
}

static void limits_hold_whatever_comes(void **state)
{
    static const uint8_t flags[] = {SEGMENT_SYN, SEGMENT_FIN, SEGMENT_RST, SEGMENT_ACK};
    struct cursor payloads[] = {hex(KEEPALIVE), hex(INITIATION), hex(MARKER "0fff 02"), hex("00"),
                                hex("")};
    struct trial *trial = *state;
    struct dice dice = dice_of(1);

    for (int64_t i = 0; i < 20000; i++) {
        uint32_t flag = dice_roll(&dice, 60);
        sniffer_advance(trial->sniffer, i * 10 * MILLISECOND);
        send_bytes(trial, (uint16_t)dice_roll(&dice, 3), (uint16_t)dice_roll(&dice, 3),
                   (uint32_t)i + dice_roll(&dice, 300), flag < 4 ? flags[flag] : 0,
                   payloads[dice_roll(&dice, 5)]);
        assert_in_range(sniffer_totals(trial->sniffer).held_bytes, 0, trial->options.total_bytes);
        assert_in_range(trial->open, 0, trial->options.connections);
    }
    assert_true(sniffer_totals(trial->sniffer).connections > 100);
}

#define TRIAL(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TRIAL(both_directions_of_bgp_share_a_session),
        TRIAL(a_late_duplicate_starts_no_session_but_a_syn_does),
        TRIAL(a_new_syn_replaces_the_connection_and_a_repeated_one_does_not),
        TRIAL(only_a_reset_near_the_stream_ends_it),
        TRIAL(bmp_outlasts_the_stations_half_close),
        TRIAL(other_traffic_cannot_push_out_a_session),
        TRIAL(a_connection_past_the_limit_gets_in_once_there_is_room),
        TRIAL(holes_and_idle_connections_time_out),
        TRIAL(limits_hold_whatever_comes),
    };

    log_set_level(LOG_LEVEL_ERROR);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
