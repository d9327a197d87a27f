/* What a router did wrong or oddly. Always counted, and reported within a rate limit. */
#pragma once

#include "collector/report/reporter.h"

/* Quotes the reporter's message in hand. */
__attribute__((format(printf, 3, 4))) void anomaly(struct event_source source,
                                                   enum anomaly_code code, const char *format, ...);
/* `consequence` completes "the limit X was reached, so ...". */
void anomaly_limit(struct event_source source, enum limit limit, const char *consequence);
