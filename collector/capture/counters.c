#include "collector/capture/counters.h"

#include <stdatomic.h>

#include "collector/capture/capture.h"

#define DAMAGED "capture_damaged_packets_total", "Packets that could not be read whole.", "reason"
#define DROPPED "capture_dropped_packets_total", "Packets dropped before the tap read them.", "by"
#define HOLES \
    "capture_holes_total", "Places where bytes were lost from a BMP or BGP stream.", "reason"
#define FOUND "capture_connections_total", "Connections found in packets.", "protocol"
#define SKIPPED "capture_skipped_connections_total", "Connections found but not followed.", "reason"

static const struct counter_sample samples[CAPTURE_COUNTERS] = {
    [COUNT_PACKETS] = {"capture_packets_total", "Packets read from taps and capture files."},
    [COUNT_FRAGMENTS] = {DAMAGED, "fragment"},
    [COUNT_TRUNCATED] = {DAMAGED, "snap_length"},
    [COUNT_MALFORMED] = {DAMAGED, "malformed"},
    [COUNT_KERNEL_DROPS] = {DROPPED, "kernel"},
    [COUNT_INTERFACE_DROPS] = {DROPPED, "interface"},
    [COUNT_HOLES_ACKNOWLEDGED] = {HOLES, "acknowledged"},
    [COUNT_HOLES_TIMEOUT] = {HOLES, "timeout"},
    [COUNT_HOLES_MEMORY] = {HOLES, "memory"},
    [COUNT_HOLES_END] = {HOLES, "end"},
    [COUNT_HOLES_SNAP_LENGTH] = {HOLES, "snap_length"},
    [COUNT_HOLES_JUMP] = {HOLES, "sequence_jump"},
    [COUNT_HOLES_FRAMING] = {HOLES, "framing"},
    [COUNT_BMP_CONNECTIONS] = {FOUND, "bmp"},
    [COUNT_BGP_CONNECTIONS] = {FOUND, "bgp"},
    [COUNT_REFUSED] = {SKIPPED, "limit"},
    [COUNT_OWN] = {SKIPPED, "own"},
    [COUNT_EXPIRED] = {"capture_expired_connections_total", "Connections forgotten as idle."},
    [COUNT_EVICTED] = {"capture_evicted_candidates_total",
                       "Other TCP connections forgotten early, to make room."},
    [COUNT_PAUSES] = {"capture_pauses_total",
                      "Times that the tap stopped reading because the outbox was full."},
    [GAUGE_CONNECTIONS] = {"capture_connections", "BMP and BGP connections being followed."},
    [GAUGE_HELD_BYTES] = {"capture_held_bytes", "Memory held for TCP reassembly."},
    [GAUGE_INTERFACES_UP] = {"capture_interfaces_up", "Tapped interfaces that are open."},
    [GAUGE_PAUSED] = {"capture_paused", "1 while the tap waits for room in the outbox."},
};

static _Atomic uint64_t values[CAPTURE_COUNTERS];

void capture_count(enum capture_counter counter, int64_t change)
{
    if (change)
        atomic_fetch_add_explicit(&values[counter], (uint64_t)change, memory_order_relaxed);
}

void capture_counters_visit(counter_visitor *visit, void *context)
{
    for (size_t i = 0; i < CAPTURE_COUNTERS; i++) {
        struct counter_sample sample = samples[i];
        sample.value = atomic_load_explicit(&values[i], memory_order_relaxed);
        visit(context, &sample);
    }
}
