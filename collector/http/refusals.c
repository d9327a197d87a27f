#include "collector/http/refusals.h"

#include <stdatomic.h>

#include "collector/metrics/exposition.h"

static const char *const reasons[REFUSAL_COUNT] = {
    [REFUSED_CLIENTS] = "max_clients",
    [REFUSED_SIZE] = "max_request_bytes",
    [REFUSED_TIMEOUT] = "idle_timeout",
    [REFUSED_TOKEN] = "token",
    [REFUSED_HOST] = "host",
    [REFUSED_CROSS_SITE] = "cross_site",
    [REFUSED_OVERDUE] = "query_timeout",
    [REFUSED_ABANDONED] = "client_gone",
};

static atomic_ullong counts[REFUSAL_COUNT];

void refusal_count(enum refusal refusal)
{
    atomic_fetch_add(&counts[refusal], 1);
}

void refusals_write(struct buffer *out)
{
    metric_begin(out, "http_refusals_total",
                 "HTTP requests and connections turned away or cut short.");
    for (size_t i = 0; i < REFUSAL_COUNT; i++)
        metric_labelled(out, "http_refusals_total", "reason", reasons[i],
                        (double)atomic_load(&counts[i]));
}
