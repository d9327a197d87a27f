/* Connections accepted, open, paused, and refused by reason. For any thread. */
#pragma once

#include "support/counter.h"

enum connection_counter {
    CONNECTIONS_ACCEPTED,
    CONNECTIONS_DIALLED,
    CONNECTIONS_OPEN,
    CONNECTIONS_PAUSED,
    REFUSED_NOT_ALLOWED,
    REFUSED_CONNECTIONS,
    REFUSED_PER_ADDRESS,
    REFUSED_DESCRIPTORS,
    REFUSED_PROXY_HEADER,
    DROPPED_FRAMING,
    DROPPED_TIMEOUT,
    ACCEPT_FAILURES,
    DIAL_FAILURES,
    RECORDED_BYTES,
    RECORDINGS_CUT,
    CONNECTION_COUNTER_COUNT,
};

void connection_count(enum connection_counter counter, int64_t change);
void connection_counters_visit(counter_visitor *visit, void *context);
