#include "collector/http/sql_builder.h"

#include <stdio.h>

#define LIKE_WORDS                                                                               \
    " LIKE '%' || replace(replace(replace(lower(CAST(? AS text)), '!', '!!'), '%', '!%'), '_', " \
    "'!_') || '%' ESCAPE '!'"
/* PostgreSQL writes an address with its mask. */
#define BARE(address) "replace(replace(CAST(" address " AS text), '/32', ''), '/128', '')"

void query_add(struct query *query, const char *sql, const char *value)
{
    if (!value)
        return;
    query->values[query->value_count++] = value;
    for (; *sql; sql++) {
        if (*sql == '?')
            buffer_format(&query->sql, "$%zu", query->value_count);
        else
            buffer_put_u8(&query->sql, (uint8_t)*sql);
    }
}

static void add_filter(struct query *query, enum parameter parameter, const char *value)
{
    char sql[64];

    if (parameter == BY_STALLED)
        buffer_format(&query->sql, " AND stalled IS %s",
                      strcmp(value, "true") == 0 ? "TRUE" : "NOT TRUE");
    else {
        snprintf(sql, sizeof sql, " AND %s = %s", parameter_name(parameter),
                 parameter_is_number(parameter) ? "CAST(? AS bigint)" : "?");
        query_add(query, sql, value);
    }
}

void query_add_filters(struct query *query, const struct parameters *parameters)
{
    for (enum parameter i = 0; i < FIELD_FILTER_COUNT; i++)
        if (parameter_text(parameters, i))
            add_filter(query, i, parameter_text(parameters, i));
    // clang-format off
    query_add(query, " AND (lower(router_name)" LIKE_WORDS
                     " OR " BARE("router") LIKE_WORDS
                     " OR " BARE("peer") LIKE_WORDS
                     " OR CAST(peer_asn AS text)" LIKE_WORDS
                     " OR 'as' || CAST(peer_asn AS text) = lower(CAST(? AS text)))",
              parameter_text(parameters, BY_WORDS));
    // clang-format on
}
