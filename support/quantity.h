/* Counts, sizes, durations and shares, as people write them. */
#pragma once

#include "support/buffer.h"
#include "support/setting.h"

/* `type` is one of the four. The value is in the stored unit, and exact: it stays below 2^53. */
bool quantity_parse(enum setting_type type, const char *text, double *value, struct error *error);
/* In the largest unit that divides the value. */
void quantity_format(enum setting_type type, double value, struct buffer *out);
