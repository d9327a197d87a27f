/* What a replay without sinks prints about one file: its windows, effects, alerts and anomalies. */
#pragma once

#include <stdio.h>

#include "sinks/event/batch.h"

struct report;

/* `name` outlives the report. Only a capture has several routers, and a column for them. */
struct report *report_begin(const char *name, bool is_capture, FILE *out);
/* Counts one more file of the MRT archive that the report is about. */
void report_add_archive_file(struct report *report);
void report_take(struct report *report, const uint8_t *batch, size_t length);
/* Rows are held back to be aligned. Once there are many, print them to keep memory bounded. */
bool report_is_long(const struct report *report);
void report_print_rows(struct report *report);
/* Prints the rest and the summary, unless there was no event at all, and frees the report. */
void report_end(struct report *report);
