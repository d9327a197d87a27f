/* No index finds a part of a text, so a search for rare words would read every row. But a million
 * rows hold only a few thousand different names and addresses. Where each column has an index, the
 * search hops through it from one value to the next, keeps the values that hold the words, and then
 * asks for the rows that have those. */
#include "collector/http/word_search.h"

#include "collector/http/history_queries.h"

/* Words that match more are so common that a page fills soon after a search begins. */
enum { MOST_VALUES = 500, MOST_ROWS = 50000 };

#define LIKE_WORDS                                                                               \
    " LIKE '%' || replace(replace(replace(lower(CAST(? AS text)), '!', '!!'), '%', '!%'), '_', " \
    "'!_') || '%' ESCAPE '!'"
/* PostgreSQL writes an address with its mask. */
#define BARE(address) "replace(replace(CAST(" address " AS text), '/32', ''), '/128', '')"

// clang-format off
static const struct column {
    const char *name, *holds_words;
} columns[WORD_COLUMN_COUNT] = {
    {"router_name", "lower(router_name)" LIKE_WORDS},
    {"router", BARE("router") LIKE_WORDS},
    {"peer", BARE("peer") LIKE_WORDS},
    {"peer_description", "lower(peer_description)" LIKE_WORDS},
    {"peer_vrf", "lower(peer_vrf)" LIKE_WORDS},
    {"peer_asn", "CAST(peer_asn AS text)" LIKE_WORDS
                 " OR 'as' || CAST(peer_asn AS text) = lower(CAST(? AS text))"},
};
// clang-format on

static void find_values(struct word_search *search, struct request *request, size_t column)
{
    const char *name = columns[column].name;
    struct query query = {0};

    buffer_format(&query.sql,
                  "WITH RECURSIVE hops (value) AS ("
                  "SELECT (SELECT %s FROM %s WHERE %s IS NOT NULL ORDER BY 1 LIMIT 1) UNION ALL ",
                  name, search->table, name);
    buffer_format(&query.sql,
                  "SELECT (SELECT %s FROM %s WHERE %s > value ORDER BY 1 LIMIT 1) "
                  "FROM hops WHERE value IS NOT NULL) ",
                  name, search->table, name);
    buffer_format(&query.sql,
                  "SELECT value FROM (SELECT value, value AS %s FROM hops) AS named WHERE ", name);
    query_add(&query, columns[column].holds_words, search->words);
    buffer_format(&query.sql, " LIMIT %d", MOST_VALUES + 1);
    history_query(request, &query, &search->values[column]);
}

static void add_one_of(struct query *query, const char *column, const struct items *values)
{
    struct buffer text = {0};

    buffer_format(&query->sql, "%s IN (", column);
    for (size_t i = 0; i < values->count; i++) {
        text.length = 0;
        item_put_field(&values->at[i], "value", &text);
        query_add(query, i + 1 < values->count ? "?, " : "?)", buffer_text(&text));
    }
    buffer_free(&text);
}

/* For SQLite: a SELECT of the matching rows' numbers, which reads only indexes. */
static void add_row_numbers(const struct word_search *search, struct query *query)
{
    buffer_put_text(&query->sql, "SELECT NULL WHERE false");
    for (size_t i = 0; i < WORD_COLUMN_COUNT; i++) {
        if (!search->values[i].count)
            continue;
        buffer_format(&query->sql, " UNION ALL SELECT rowid FROM %s WHERE ", search->table);
        add_one_of(query, columns[i].name, &search->values[i]);
    }
}

static bool matches_few_rows(const struct word_search *search, struct request *request)
{
    struct query query = {0};
    struct items beyond = {0};

    add_row_numbers(search, &query);
    buffer_format(&query.sql, " LIMIT 1 OFFSET %d", MOST_ROWS);
    history_query(request, &query, &beyond);
    bool few = !beyond.count;
    items_free(&beyond);
    return few;
}

void word_search_resolve(struct word_search *search, struct request *request)
{
    search->resolved = search->words;
    for (size_t i = 0; search->resolved && i < WORD_COLUMN_COUNT; i++) {
        find_values(search, request, i);
        search->resolved = search->values[i].count <= MOST_VALUES;
    }
    /* PostgreSQL's statistics tell it as much. */
    search->is_narrow = search->resolved && history_query_begin(request).for_sqlite &&
                        matches_few_rows(search, request);
}

static void add_tests(const struct word_search *search, struct query *query)
{
    buffer_put_text(&query->sql, "false");
    for (size_t i = 0; i < WORD_COLUMN_COUNT; i++) {
        if (search->resolved && !search->values[i].count)
            continue;
        buffer_put_text(&query->sql, " OR ");
        if (search->resolved)
            add_one_of(query, columns[i].name, &search->values[i]);
        else
            query_add(query, columns[i].holds_words, search->words);
    }
}

void word_search_add(const struct word_search *search, struct query *query)
{
    if (!search->words)
        return;
    buffer_put_text(&query->sql, search->is_narrow ? " AND rowid IN (" : " AND (");
    if (search->is_narrow)
        add_row_numbers(search, query);
    else
        add_tests(search, query);
    buffer_put_u8(&query->sql, ')');
}

void word_search_free(struct word_search *search)
{
    for (size_t i = 0; i < WORD_COLUMN_COUNT; i++)
        items_free(&search->values[i]);
}
