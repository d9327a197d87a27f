/* The two halves of history_select(). */
#pragma once

#include "sinks/postgres/connection.h"
#include "sinks/reader/reader.h"

enum select_result select_from_sqlite(const char *path, const struct select *select,
                                      struct buffer *lines, struct error *error);
/* Opens `pg` if it is closed or has gone stale. */
enum select_result select_from_postgres(struct pg *pg, const char *uri, const struct select *select,
                                        struct buffer *lines, struct error *error);
