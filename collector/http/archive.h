/* The API's way to history. After a failure it lets one request at a time try again, so that a
 * database that hangs does not hold up every page. For any thread. */
#pragma once

#include "collector/http/query.h"
#include "collector/http/request.h"

struct archive *archive_open(const struct http_sources *sources);
void archive_close(struct archive *archive);
/* "sqlite", "postgres", or NULL without history. */
const char *archive_kind(const struct archive *archive);

/* Appends the rows, and frees the query. A failure is noted in the request. */
void archive_select(struct request *request, struct query *query, struct items *rows);
/* Waits a moment for the events so far to reach history. False if they have not. */
bool archive_catch_up(struct request *request);
