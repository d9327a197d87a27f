#include "collector/connections/counters.h"

#include <stdatomic.h>
#include <stddef.h>

#define REFUSED "connections_refused_total", "BMP connections refused.", "reason"
#define DROPPED "connections_dropped_total", "BMP connections that the collector closed.", "reason"

static const struct counter_sample samples[CONNECTION_COUNTER_COUNT] = {
    [CONNECTIONS_ACCEPTED] = {.name = "connections_accepted_total",
                              .help = "BMP connections accepted."},
    [CONNECTIONS_DIALLED] = {.name = "connections_dialled_total",
                             .help = "BMP connections that the collector made."},
    [CONNECTIONS_OPEN] = {.name = "connections_open", .help = "BMP connections now open."},
    [CONNECTIONS_PAUSED] = {.name = "connections_paused",
                            .help = "BMP connections that are not being read, because the outbox "
                                    "is full or a purge is running."},
    [REFUSED_NOT_ALLOWED] = {REFUSED, "not_allowed", 0},
    [REFUSED_CONNECTIONS] = {REFUSED, "connections", 0},
    [REFUSED_PER_ADDRESS] = {REFUSED, "connections_per_address", 0},
    [REFUSED_DESCRIPTORS] = {REFUSED, "descriptors", 0},
    [REFUSED_PROXY_HEADER] = {REFUSED, "proxy_header", 0},
    [DROPPED_FRAMING] = {DROPPED, "framing", 0},
    [DROPPED_TIMEOUT] = {DROPPED, "message_timeout", 0},
    [ACCEPT_FAILURES] = {.name = "accept_failures_total",
                         .help = "Times that a listener ran out of descriptors or memory."},
    [DIAL_FAILURES] = {.name = "dial_failures_total", .help = "Failed attempts to dial a router."},
    [RECORDED_BYTES] = {.name = "recorded_bytes_total", .help = "Bytes of raw feeds saved."},
    [RECORDINGS_CUT] = {.name = "recordings_cut_total",
                        .help = "Recordings that were cut short by a limit or a failure."},
};

static _Atomic int64_t values[CONNECTION_COUNTER_COUNT];

void connection_count(enum connection_counter counter, int64_t change)
{
    values[counter] += change;
}

void connection_counters_visit(counter_visitor *visit, void *context)
{
    for (size_t i = 0; i < CONNECTION_COUNTER_COUNT; i++) {
        struct counter_sample sample = samples[i];
        sample.value = (uint64_t)values[i];
        visit(context, &sample);
    }
}
