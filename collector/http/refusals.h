/* Counts the requests and connections that the server turned away or cut short. For any thread. */
#pragma once

#include "support/buffer.h"

enum refusal {
    REFUSED_CLIENTS,
    REFUSED_SIZE,
    REFUSED_TIMEOUT,
    REFUSED_TOKEN,
    REFUSED_HOST,
    REFUSED_CROSS_SITE,
    REFUSED_OVERDUE,
    REFUSED_ABANDONED,
    REFUSAL_COUNT
};

void refusal_count(enum refusal refusal);
/* In Prometheus's text format. */
void refusals_write(struct buffer *out);
