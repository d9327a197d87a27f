/* What the operator can say about captures and taps. */
#pragma once

#include "parsers/address.h"
#include "support/error.h"
#include "support/setting.h"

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

/* Checks what the settings' types cannot, and touches nothing. */
bool capture_check(const struct capture_options *options, struct error *error);
bool capture_lists_router(const struct capture_options *options, const struct address *address);
