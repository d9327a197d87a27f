/* Reads stored history back, from SQLite or PostgreSQL alike. */
#pragma once

#include "parsers/cursor.h"
#include "support/buffer.h"
#include "support/error.h"

struct history_reader;

/* Connects when first used, and again after a failure. Reads the first of the two that is not
 * NULL, and is NULL if both are. */
struct history_reader *history_reader_open(const char *postgres_uri, const char *sqlite_directory);
void history_reader_close(struct history_reader *reader);
/* "sqlite" or "postgres" */
const char *history_reader_kind(const struct history_reader *reader);

/* A read-only SELECT. Parameters are $1, $2, ... and given as text: times in RFC 3339 as
 * time_format() writes them. */
struct select {
    const char *sql;
    const char *const *parameters;
    size_t parameter_count;
    int64_t deadline_us; /* on the monotonic clock */
    /* Asked often while the query runs or waits. True ends it, since nobody wants the answer. */
    bool (*abandoned)(void *context);
    void *context;

    /* If set, it gets each row in the place of `lines`, and the rows need not fit in memory. A
     * value is a C string, or the bytes of a blob; NULL has no data, and a boolean is "1" or "0".
     * The values last until it returns. False ends the query, as answered. */
    bool (*take_row)(void *taker, const struct cursor *values);
    void *taker;
};

enum { MOST_TAKEN_COLUMNS = 32 };

enum select_result {
    SELECT_ANSWERED,
    SELECT_TOO_SLOW, /* the deadline passed while the database worked on it */
    SELECT_ABANDONED,
    SELECT_REFUSED,     /* the database gave an error */
    SELECT_UNREACHABLE, /* there is no connection to the server */
};

/* For any thread; no query waits for another. Appends each row to `lines` as a JSON object and a
 * line end, with values as events have them (numbers, booleans, RFC 3339 times, nested JSON,
 * addresses without a mask) and NULLs left out. The last two results set `error`.
 * SQLite has one more aggregate here: nearest_rank(number, percent). */
enum select_result history_select(struct history_reader *reader, const struct select *select,
                                  struct buffer *lines, struct error *error);
