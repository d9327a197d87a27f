/* The two halves of history_select(). */
#pragma once

#include "sinks/postgres/connection.h"

enum { SELECT_DEADLINE_SECONDS = 10 };

struct select {
    const char *sql;
    const char *const *parameters;
    size_t parameter_count;
};

bool select_from_sqlite(const char *path, const struct select *select, struct buffer *lines,
                        struct error *error);
/* Opens `pg` if it is closed or has gone stale. */
bool select_from_postgres(struct pg *pg, const char *uri, const struct select *select,
                          struct buffer *lines, struct error *error);
