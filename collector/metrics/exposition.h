/* Prometheus's text format, version 0.0.4. Names are given without the `ribtide_` prefix. */
#pragma once

#include "support/buffer.h"

/* Starts a metric, whose samples must follow together. A name in "_total" makes it a counter. */
void metric_begin(struct buffer *out, const char *name, const char *help);
/* `labels` is what label_add() built, or NULL. */
void metric_sample(struct buffer *out, const char *name, const char *labels, double value);
/* A sample with one label. */
void metric_labelled(struct buffer *out, const char *name, const char *label,
                     const char *label_value, double value);
/* A whole metric of one sample with no label. */
void metric_single(struct buffer *out, const char *name, const char *help, double value);

/* `value` is any text: its control characters become \xNN, as in the log. An empty one is left out,
 * which means the same to Prometheus. */
void label_add(struct buffer *labels, const char *name, const char *value);
