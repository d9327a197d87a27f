/* One tapped interface: a non-blocking libpcap handle that is opened again after a failure. */
#pragma once

#include <uv.h>

#include "collector/capture/options.h"
#include "collector/capture/source.h"

/* The kernel hands over packets in blocks, at the latest after this long. Packet by packet, each
 * would take a slot of the largest size, and the buffer would hold only a few hundred. */
enum { INTERFACE_DELAY_MS = 4 };

/* Set the first five, and leave the rest zero. */
struct interface {
    const char *name;
    const struct capture_options *options;
    uv_loop_t *loop;
    void (*on_readable)(void *context);
    void *context;

    pcap_t *handle; /* NULL while it is down */
    uv_poll_t *poll;
    bool failing; /* close it once its buffer has been read */
    enum link_type link;
    struct pcap_pkthdr *header; /* of the packet that is next; NULL once it is used */
    const uint8_t *bytes;
    struct pcap_stat counted;
    int64_t warned_of_drops_us;
};

/* An interface that exists but is down is a warning, and no failure. */
bool interface_open(struct interface *interface, struct error *error);
void interface_close(struct interface *interface);
/* Makes `header` and `bytes` the next packet, unless there is none yet. */
bool interface_peek(struct interface *interface);
/* Whether to call on_readable(). */
void interface_watch(struct interface *interface, bool watch);
/* Counts drops, or tries to open it again. Call it a few times a second. */
void interface_maintain(struct interface *interface, int64_t now_us);
