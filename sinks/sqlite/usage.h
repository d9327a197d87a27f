/* What history takes and what it has dropped for room: for the metrics, the log and the sinks. */
#pragma once

#include "sinks/sink.h"
#include "sinks/sqlite/old_rows.h"
#include "sinks/sqlite/sizes.h"
#include "support/counter.h"

/* For any thread. */
void history_counters_visit(counter_visitor *visit, void *context);

/* The rest is for the sink's thread, or for before it starts. */
void usage_note_sizes(const struct sizes *sizes, const struct limits *limits);
void usage_note_dropped(const struct row_kind *kind, int64_t rows, const struct limits *limits);
/* Gives an anomaly for the rows noted since the last one: at once for a table's first, and
 * otherwise once a minute. */
void usage_report(const struct sink_context *context);
/* Logs what no anomaly has told yet. */
void usage_log_unreported(void);
