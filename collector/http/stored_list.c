/* A page must cost about as much with a million records as with a thousand, so each query walks one
 * index from the newest record back, and stops when the page is full.
 *
 * PostgreSQL picks that index from its statistics. SQLite has none here, and would take the index
 * on a column of four values to be as good as any, so it is told which one to use.
 *
 * `since` is about a record's end, but the order is by its beginning. So the records that began
 * since then are fetched first, and if the page still has room, those that were under way then. */
#include "collector/http/stored_list.h"

#include "collector/http/history_queries.h"
#include "collector/http/word_search.h"

static const char *narrow_index_for(const struct parameters *parameters,
                                    const struct record_type *type)
{
    for (const struct narrow_index *index = type->narrow_indexes; index->name; index++)
        if (parameter_text(parameters, index->parameter) &&
            !(index->except && parameter_is(parameters, index->parameter, index->except)))
            return index->name;
    return NULL;
}

static void add_from(struct query *query, const struct parameters *parameters,
                     const struct record_type *type, const char *index,
                     const struct word_search *words)
{
    const char *until = parameter_text(parameters, BY_UNTIL);

    buffer_format(&query->sql, " FROM %s", type->table);
    if (query->for_sqlite && words->is_narrow)
        buffer_put_text(&query->sql, " NOT INDEXED"); /* it goes by the rows' numbers */
    else if (query->for_sqlite)
        buffer_format(&query->sql, " INDEXED BY %s", index);
    buffer_format(&query->sql, " WHERE %s IS NOT NULL", type->ended);
    query_add_filters(query, parameters);
    word_search_add(words, query);
    if (until) {
        buffer_format(&query->sql, " AND %s < ", type->began);
        query_add(query, "?", until);
    }
}

static struct word_search words_of(const struct request *request, const struct record_type *type)
{
    return (struct word_search){.words = parameter_text(&request->parameters, BY_WORDS),
                                .table = type->table};
}

void stored_add_source(struct query *query, struct request *request, const struct record_type *type,
                       const char *wide_index)
{
    const char *index = narrow_index_for(&request->parameters, type);
    struct word_search words = words_of(request, type);

    if (type->indexes_words && !index)
        word_search_resolve(&words, request);
    add_from(query, &request->parameters, type, index ? index : wide_index, &words);
    word_search_free(&words);
}

static void fetch_newest(struct request *request, const struct record_type *type,
                         struct query *query, struct items *stored)
{
    const char *cursor = parameter_text(&request->parameters, PAGE_AFTER_RECORD);
    char time[TIME_TEXT_SIZE] = "";

    if (cursor) {
        memcpy(time, cursor, sizeof time - 1);
        buffer_format(&query->sql, " AND (%s, %s) < ", type->began, type->id);
        query_add(query, "(?, ", time);
        query_add(query, "?)", cursor + sizeof time);
    }
    buffer_format(&query->sql, " ORDER BY %s DESC, %s DESC LIMIT %zu", type->began, type->id,
                  (size_t)request->parameters.of[PAGE_LIMIT].number + 1 - stored->count);
    history_query(request, query, stored);
}

static void fetch_begun_since(struct request *request, const struct record_type *type,
                              const char *since, struct items *stored)
{
    bool by_kind = type->kind_index && parameter_text(&request->parameters, BY_KIND);
    struct query query = history_query_begin(request);

    buffer_format(&query.sql, "SELECT %s", type->columns);
    stored_add_source(&query, request, type, by_kind ? type->kind_index : type->time_index);
    if (since) {
        buffer_format(&query.sql, " AND %s >= ", type->began);
        query_add(&query, "?", since);
    }
    fetch_newest(request, type, &query, stored);
}

/* Put plainly, this would have both databases walk back through all older records. Here the index
 * of ends gives the beginnings to look up, and coalesce() keeps the planner from other indexes. */
static void fetch_under_way(struct request *request, const struct record_type *type,
                            const char *since, struct items *stored)
{
    struct query query = history_query_begin(request);
    struct word_search words = words_of(request, type);

    buffer_format(&query.sql, "SELECT %s", type->columns);
    add_from(&query, &request->parameters, type, type->time_index, &words);
    buffer_format(&query.sql, " AND %s %s SELECT %s FROM %s WHERE %s >= ", type->began,
                  query.for_sqlite ? "IN (" : "= ANY (ARRAY(", type->began, type->table,
                  type->ended);
    query_add(&query, "?", since);
    buffer_format(&query.sql, " AND coalesce(%s, %s) < ", type->began, type->ended);
    query_add(&query, query.for_sqlite ? "?)" : "?))", since);
    buffer_format(&query.sql, " AND coalesce(%s, %s) >= ", type->ended, type->began);
    query_add(&query, "?", since);
    fetch_newest(request, type, &query, stored);
}

void stored_list_fetch(struct request *request, const struct record_type *type,
                       struct items *stored)
{
    const char *since = parameter_text(&request->parameters, BY_SINCE);
    bool takes_time = strcmp(type->began, type->ended) != 0;

    fetch_begun_since(request, type, since, stored);
    if (since && takes_time && stored->count <= request->parameters.of[PAGE_LIMIT].number)
        fetch_under_way(request, type, since, stored);
}
