/* Builds a SELECT that means the same in SQLite and PostgreSQL. Values never become SQL text. */
#pragma once

#include "collector/http/parameters.h"

/* {0} is an empty query. The values must outlive it. */
struct query {
    struct buffer sql;
    const char *values[PARAMETER_COUNT + 4];
    size_t value_count;
};

/* Appends `sql`, in which every '?' stands for `value`. With a NULL value, appends nothing. */
void query_add(struct query *query, const char *sql, const char *value);
/* Appends an " AND ..." for each test that parameters_match() makes. */
void query_add_filters(struct query *query, const struct parameters *parameters);
