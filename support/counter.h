/* One figure for the metrics page: a total since the process began, or a present size. */
#pragma once

#include <stdint.h>

struct counter_sample {
    const char *name; /* "bmp_messages_total"; a name without "_total" is a gauge */
    const char *help;
    const char *label, *label_value; /* from a fixed set; NULL for none */
    uint64_t value;
};

/* Samples of one name come together. */
typedef void counter_visitor(void *context, const struct counter_sample *sample);
