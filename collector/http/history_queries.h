/* The API's way to history. For any thread. */
#pragma once

#include "collector/http/request.h"
#include "collector/http/sql_builder.h"

struct history_queries *history_queries_open(const struct http_sources *sources);
void history_queries_close(struct history_queries *history);
/* "sqlite", "postgres", or NULL without history. */
const char *history_queries_kind(const struct history_queries *history);
/* An empty query in the dialect of the request's history. */
struct query history_query_begin(const struct request *request);

/* Appends the rows, and frees the query. A failure is noted in the request. */
void history_query(struct request *request, struct query *query, struct items *rows);
/* The same for rows that go to `take_row`, as in sinks/reader/reader.h. False on failure. */
bool history_stream(struct request *request, struct query *query,
                    bool (*take_row)(void *taker, const struct cursor *values), void *taker);
/* For such a value. Each gives 0 or "" for NULL. */
const char *cell_text(struct cursor value);
int64_t cell_number(struct cursor value);
int64_t cell_time(struct cursor value);

/* Waits until history has every event so far; or after a moment, those up to `through_us`, which
 * may be NEVER. A failure is noted in the request. */
bool history_await(struct request *request, int64_t through_us);
/* The same for an answer that is of use without the latest events: it says so, and goes on. */
bool history_await_briefly(struct request *request);
/* Waits a moment for the events so far to reach history. False if they have not. */
bool history_catch_up(struct request *request);
