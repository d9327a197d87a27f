/* The events of a connection's begin and end (RFC 7854, 4.3 and 4.5). */
#pragma once

#include "collector/report/reporter.h"

/* `information` is the TLVs of an Initiation. `port` may be 0, and `description` NULL. */
void report_router_up(struct reporter *reporter, uint16_t port, const char *description,
                      struct cursor information, bool fresh);

struct router_down_report {
    const char *reason;
    struct cursor termination; /* the TLVs of a Termination, if that ended it */
    uint64_t messages, bytes;
    int64_t last_message_us;
};

void report_router_down(struct reporter *reporter, const struct router_down_report *down);
/* The reason for a Termination with these TLVs, in words. The caller frees it. */
char *termination_words(struct cursor termination);
