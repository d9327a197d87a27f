/* Reads stored history back, from SQLite or PostgreSQL alike. */
#pragma once

#include "support/buffer.h"
#include "support/error.h"

struct history_reader;

/* Connects when first used, and again after a failure. Reads the first of the two that is not
 * NULL, and is NULL if both are. */
struct history_reader *history_reader_open(const char *postgres_uri, const char *sqlite_directory);
void history_reader_close(struct history_reader *reader);
/* "sqlite" or "postgres" */
const char *history_reader_kind(const struct history_reader *reader);

/* Runs a read-only SELECT that is valid in both databases, under a deadline, from any thread.
 * Parameters are $1, $2, ... and given as text: times in RFC 3339 as time_format() writes them.
 * Appends each row to `lines` as a JSON object and a line end, with values as events have them
 * (numbers, booleans, RFC 3339 times, nested JSON, addresses without a mask) and NULLs left out. */
bool history_select(struct history_reader *reader, const char *sql, const char *const *parameters,
                    size_t parameter_count, struct buffer *lines, struct error *error);
