/* What the operator can say about captures and taps. */
#pragma once

#include "collector/net/prefix_list.h"

struct capture_options {
    struct text_list interfaces;
    struct text_list routers; /* prefixes */
    char *filter;
    bool promiscuous;
    uint64_t buffer_bytes;
    uint64_t connections, candidates;
    uint64_t stream_bytes, total_bytes;
    int64_t hole_wait_us, acknowledged_wait_us;
    int64_t bgp_idle_us, bmp_idle_us;
};

extern const struct setting capture_settings[];
