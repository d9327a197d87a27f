#include "collector/http/sql_builder.h"

#include <stdlib.h>

#include "support/memory.h"

void query_free(struct query *query)
{
    for (size_t i = 0; i < query->value_count; i++)
        free(query->values[i]);
    free(query->values);
    buffer_free(&query->sql);
}

void query_add(struct query *query, const char *sql, const char *value)
{
    if (!value)
        return;
    query->values = must_realloc(query->values, query->value_count + 1, sizeof(char *));
    query->values[query->value_count++] = must_strdup(value);
    for (; *sql; sql++) {
        if (*sql == '?')
            buffer_format(&query->sql, "$%zu", query->value_count);
        else
            buffer_put_u8(&query->sql, (uint8_t)*sql);
    }
}

/* A partial index serves only a query that spells out the index's own condition. */
static void add_filter(struct query *query, enum parameter parameter, const char *value)
{
    if (parameter == BY_STALLED) {
        buffer_format(&query->sql, " AND stalled IS %s",
                      strcmp(value, "true") == 0 ? "TRUE" : "NOT TRUE");
    } else if (parameter == BY_OUTCOME && strcmp(value, "completed") == 0) {
        buffer_put_text(&query->sql, " AND outcome = 'completed'");
    } else {
        buffer_format(&query->sql, " AND %s = ", parameter_name(parameter));
        query_add(query, parameter_is_number(parameter) ? "CAST(? AS bigint)" : "?", value);
        if (parameter == BY_OUTCOME)
            buffer_put_text(&query->sql, " AND outcome <> 'completed'");
    }
}

void query_add_filters(struct query *query, const struct parameters *parameters)
{
    for (enum parameter i = 0; i < FIELD_FILTER_COUNT; i++)
        if (parameter_text(parameters, i))
            add_filter(query, i, parameter_text(parameters, i));
}
