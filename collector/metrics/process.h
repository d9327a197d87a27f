/* The process's version, memory, descriptors and processor time. */
#pragma once

#include "support/buffer.h"

/* Leaves out what /proc does not tell. */
void process_metrics_write(struct buffer *out);
