/* Totals of all sessions since the process began, and present sizes. Readable from any thread. */
#pragma once

#include <stdint.h>

struct counter_sample {
    const char *name; /* "bmp_messages_total"; a name without "_total" is a gauge */
    const char *help;
    const char *label, *label_value; /* from a fixed set; NULL for none */
    uint64_t value;
};

/* Samples of one name come together. */
void session_counters_visit(void (*visit)(void *context, const struct counter_sample *),
                            void *context);
