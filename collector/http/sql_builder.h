/* Builds a SELECT for SQLite or PostgreSQL. Values never become SQL text. */
#pragma once

#include "collector/http/parameters.h"

/* {0} is an empty query, for SQL that is the same in both. */
struct query {
    struct buffer sql;
    char **values; /* copies */
    size_t value_count;
    bool for_sqlite;
};

void query_free(struct query *query);
/* Appends `sql`, in which every '?' stands for `value`. With a NULL value, appends nothing. */
void query_add(struct query *query, const char *sql, const char *value);
/* Appends an " AND ..." for each test of a field that parameters_match() makes. */
void query_add_filters(struct query *query, const struct parameters *parameters);
