/* BMP and plain BGP connections, found in packets from a capture file or a live interface. */
#pragma once

#include <stdio.h>

#include "collector/capture/options.h"
#include "collector/workers/workers.h"
#include "support/counter.h"

/* The first bytes of a file are those of pcap or pcapng. */
bool capture_recognise(const uint8_t *bytes, size_t length);

struct capture_replay {
    const struct capture_options *options;
    struct routers *routers;
    /* Called between packets, to show progress and wait for the sinks. False stops the replay. */
    bool (*proceed)(void *context);
    void *context;
};

/* Reads an uncompressed capture, which need not be seekable, and closes `file`. `name` is for
 * messages. A cut-off file is a warning; one without BMP or BGP is an error. */
bool capture_replay(const struct capture_replay *replay, FILE *file, const char *name,
                    struct error *error);

struct tap;

/* Listens on the options' interfaces. NULL on failure. */
struct tap *tap_start(const struct capture_options *options, struct workers *workers,
                      struct delivery *delivery, struct error *error);
/* Before the workers stop. */
void tap_stop(struct tap *tap);
/* Packets, drops, holes and connections. For any thread. */
void capture_counters_visit(counter_visitor *visit, void *context);
