/* What the answers about past tables share: their checks, and a page of routes by position. */
#pragma once

#include "collector/http/table_tour.h"

/* Waits until history has all up to `last_us`. False if there is nothing to look for: it has then
 * failed the request, or given the caveat that `first_us` is beyond retention. `last` is the
 * parameter to blame for a time in the future. */
bool past_begin(struct request *request, enum parameter last, int64_t first_us, int64_t last_us);
/* Retention may have passed `first_us` meanwhile. If so this returns false, and fails a request for
 * a file, which has no place to say why it is empty. */
bool past_end(struct request *request, int64_t first_us);
/* For a list of changes from `since_us` on, which may be NEVER for no start. It waits only a moment
 * for history, and gives a caveat if some of the period has been dropped. False on failure. */
bool period_begin(struct request *request, int64_t since_us);

struct past_page {
    struct table_tour tour;
    uint64_t passed; /* items, on this page and before it */
    struct buffer lines;
};

/* Opens the next item with its table's members, for the caller to end with "}\n". NULL if it is on
 * an earlier page. */
struct buffer *past_page_open_item(struct past_page *page, const struct past_table *table);
bool past_page_is_full(const struct past_page *page);
/* Frees the page. */
void past_page_answer(struct past_page *page, int64_t first_us, const char *const *columns);
