/* The parameter `q` in SQL: words that are part of a router's or a peer's name, address, VRF or AS.
 */
#pragma once

#include "collector/http/request.h"
#include "collector/http/sql_builder.h"

enum { WORD_COLUMN_COUNT = 6 };

/* Start from {.words, .table}. */
struct word_search {
    const char *words, *table;
    bool resolved;                          /* `values` is filled in */
    bool is_narrow;                         /* so few rows match that all of them may be read */
    struct items values[WORD_COLUMN_COUNT]; /* of each column, those that hold the words */
};

/* Asks history which values hold the words. Only for a table with an index that starts with each
 * of the columns. */
void word_search_resolve(struct word_search *search, struct request *request);
/* Appends an " AND ...", or nothing if there are no words. */
void word_search_add(const struct word_search *search, struct query *query);
void word_search_free(struct word_search *search);
