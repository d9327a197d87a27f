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
/* Waits a moment for the events so far to reach history. False if they have not. */
bool history_catch_up(struct request *request);
