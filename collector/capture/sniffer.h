/* Finds the BMP and BGP connections in a series of frames, within the options' limits. It does no
 * I/O but logging, and reads no clock. One thread owns a sniffer. */
#pragma once

#include "collector/capture/input.h"
#include "collector/capture/options.h"

struct sniffer;

struct sniffer_totals {
    uint64_t packets, truncated, fragments, connections;
    size_t held_bytes;
};

/* `options` must outlive it. */
struct sniffer *sniffer_new(const struct capture_options *options, struct feed_host host);
/* Ends every connection, oldest first, for the static `reason`. Returns the final totals. */
struct sniffer_totals sniffer_free(struct sniffer *sniffer, const char *reason);

/* Sets the time, which never goes back, gives up overdue holes and forgets idle connections. */
void sniffer_advance(struct sniffer *sniffer, int64_t now_us);
/* When the next hole may be overdue, or NEVER. */
int64_t sniffer_deadline(const struct sniffer *sniffer);
void sniffer_receive(struct sniffer *sniffer, enum link_type link, struct cursor frame,
                     size_t wire_length);

struct sniffer_totals sniffer_totals(const struct sniffer *sniffer);
