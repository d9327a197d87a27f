/* Reads live interfaces on one worker's loop. They share a sniffer, because the two directions of a
 * connection may come in on different ones. */
#include <stdlib.h>

#include "collector/capture/capture.h"
#include "collector/capture/counters.h"
#include "collector/capture/interface.h"
#include "collector/capture/sniffer.h"
#include "collector/capture/tap_receivers.h"
#include "collector/workers/intake.h"
#include "support/log.h"
#include "support/memory.h"

#define MAINTENANCE_INTERVAL (250 * MILLISECOND)
#define PAUSE_WARNING_INTERVAL (60 * SECOND)
/* By this age, no other interface has an earlier packet still to hand over. */
#define MERGE_DELAY (5 * MILLISECOND * INTERFACE_DELAY_MS)

enum { QUIET_TIMER_MS = 50, WAIT_TIMER_MS = 5 };

enum tap_state { TAP_BUSY, TAP_QUIET, TAP_WAITING };

struct tap {
    const struct capture_options *options;
    struct delivery *delivery;
    struct tap_receivers receivers;
    struct sniffer *sniffer;
    struct interface *interfaces;
    size_t interface_count;
    uv_timer_t timer;
    uv_idle_t idle;
    int open_handles;
    bool paused, started;
    int64_t maintained_us, warned_of_pause_us;
    struct error error;
};

static void set_clock(struct tap *tap, struct moment now, int64_t age_us)
{
    struct moment *captured = &tap->receivers.captured;

    if (now.monotonic_us - age_us > captured->monotonic_us)
        *captured = (struct moment){now.wall_us - age_us, now.monotonic_us - age_us};
    sniffer_advance(tap->sniffer, captured->monotonic_us);
}

/* The interface with the earliest packet, or NULL. `certain` says that every one had a packet. */
static struct interface *earliest(struct tap *tap, bool *certain)
{
    struct interface *found = NULL;
    int64_t found_us = NEVER;

    *certain = true;
    for (size_t i = 0; i < tap->interface_count; i++) {
        struct interface *interface = &tap->interfaces[i];
        if (!interface_peek(interface)) {
            *certain &= !interface->handle;
        } else if (source_time(interface->header) < found_us) {
            found = interface;
            found_us = source_time(interface->header);
        }
    }
    return found;
}

static enum tap_state read_packet(struct tap *tap)
{
    bool certain;
    struct interface *interface = earliest(tap, &certain);
    struct moment now = clock_now();

    if (!interface) {
        set_clock(tap, now, MERGE_DELAY);
        return tap->receivers.backlog.count ? TAP_BUSY : TAP_QUIET;
    }
    const struct pcap_pkthdr *header = interface->header;
    int64_t age_us = now.wall_us - source_time(header);
    if (!certain && age_us >= 0 && age_us < MERGE_DELAY)
        return TAP_WAITING;
    set_clock(tap, now, age_us > 0 ? age_us : 0);
    sniffer_receive(tap->sniffer, interface->link, cursor_of(interface->bytes, header->caplen),
                    header->len);
    interface->header = NULL;
    return TAP_BUSY;
}

/* A tap cannot slow the routers down. Packets wait in the kernel's buffer, and then are dropped. */
static bool must_pause(struct tap *tap, int64_t now_us)
{
    bool paused = !delivery_has_room(tap->delivery), begins = paused && !tap->paused;

    capture_count(COUNT_PAUSES, begins);
    capture_count(GAUGE_PAUSED, paused - tap->paused);
    if (begins &&
        (!tap->warned_of_pause_us || now_us - tap->warned_of_pause_us >= PAUSE_WARNING_INTERVAL)) {
        log_warning("tap: paused until the outbox has room; packets beyond --tap-buffer are lost");
        tap->warned_of_pause_us = now_us;
    }
    return tap->paused = paused;
}

static enum tap_state take_turn(struct tap *tap)
{
    int64_t start_us = monotonic_us();
    enum tap_state state = must_pause(tap, start_us) ? TAP_WAITING : TAP_BUSY;

    if (start_us - tap->maintained_us >= MAINTENANCE_INTERVAL) {
        for (size_t i = 0; i < tap->interface_count; i++)
            interface_maintain(&tap->interfaces[i], start_us);
        tap->maintained_us = start_us;
    }
    while (state == TAP_BUSY && monotonic_us() - start_us < TURN_US) {
        if (tap->receivers.backlog.count)
            tap_receivers_step(&tap->receivers);
        else
            state = read_packet(tap);
    }
    tap_receivers_flush(&tap->receivers);
    return state;
}

static void run(void *context);

static void on_timer(uv_timer_t *timer)
{
    run(timer->data);
}

static void on_idle(uv_idle_t *idle)
{
    run(idle->data);
}

static void run(void *context)
{
    struct tap *tap = context;
    enum tap_state state = take_turn(tap);

    for (size_t i = 0; i < tap->interface_count; i++)
        interface_watch(&tap->interfaces[i], state != TAP_WAITING);
    if (state == TAP_BUSY)
        uv_idle_start(&tap->idle, on_idle);
    else
        uv_idle_stop(&tap->idle);
    uv_timer_start(&tap->timer, on_timer, state == TAP_WAITING ? WAIT_TIMER_MS : QUIET_TIMER_MS, 0);
}

static void start_on_worker(struct worker *worker, void *context)
{
    struct tap *tap = context;
    uv_loop_t *loop = worker_loop(worker);

    uv_timer_init(loop, &tap->timer);
    uv_idle_init(loop, &tap->idle);
    tap->timer.data = tap->idle.data = tap;
    tap->open_handles = 2;
    for (size_t i = 0; i < tap->interface_count; i++) {
        tap->interfaces[i] = (struct interface){.name = tap->options->interfaces.items[i],
                                                .options = tap->options,
                                                .loop = loop,
                                                .on_readable = run,
                                                .context = tap};
        if (!interface_open(&tap->interfaces[i], &tap->error))
            return;
    }
    tap->started = true;
    uv_idle_start(&tap->idle, on_idle);
}

struct tap *tap_start(const struct capture_options *options, struct workers *workers,
                      struct delivery *delivery, struct error *error)
{
    struct tap *tap = must_calloc(1, sizeof *tap);
    tap->options = options;
    tap->delivery = delivery;
    tap->receivers.worker = workers_for_tap(workers);
    tap->sniffer = sniffer_new(options, tap_receivers_host(&tap->receivers));
    tap->interface_count = options->interfaces.count;
    tap->interfaces = must_calloc(tap->interface_count, sizeof *tap->interfaces);
    worker_call(tap->receivers.worker, start_on_worker, tap);
    if (tap->started)
        return tap;
    *error = tap->error;
    tap_stop(tap);
    return NULL;
}

static void on_closed(uv_handle_t *handle)
{
    struct tap *tap = handle->data;

    if (--tap->open_handles)
        return;
    free(tap->interfaces);
    free(tap);
}

static void stop_on_worker(struct worker *worker, void *context)
{
    struct tap *tap = context;

    (void)worker;
    for (size_t i = 0; i < tap->interface_count; i++)
        interface_close(&tap->interfaces[i]);
    sniffer_free(tap->sniffer, "collector stopped");
    while (tap->receivers.backlog.count)
        tap_receivers_step(&tap->receivers);
    capture_count(GAUGE_PAUSED, -tap->paused);
    uv_close((uv_handle_t *)&tap->timer, on_closed);
    uv_close((uv_handle_t *)&tap->idle, on_closed);
}

void tap_stop(struct tap *tap)
{
    if (tap)
        worker_call(tap->receivers.worker, stop_on_worker, tap);
}
