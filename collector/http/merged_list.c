/* Builds one page of windows, alerts or anomalies, which are called records here. A record moves
 * from a worker's memory to history when it ends, and for a moment it is in neither. So the page is
 * merged from three sources: the live state, the records that have just ended, and history. Each
 * record has the key "TIME_ID", which orders the list, finds the records that two sources share,
 * and is the cursor of the next page. */
#include "collector/http/merged_list.h"

#include <stdio.h>

#include "collector/http/history_queries.h"
#include "collector/http/just_ended.h"
#include "collector/http/stored_list.h"

struct search {
    struct request *request;
    const struct record_type *type;
    const struct parameters *parameters;
    const char *cursor;
};

/* Gives each its state and its key, "TIME_ID", and sorts them. */
static void prepare(const struct record_type *type, struct items *records, const char *state)
{
    for (size_t i = 0; i < records->count; i++) {
        struct item *record = &records->at[i];
        snprintf(record->key, sizeof record->key, "%s_%s", item_text(record, type->began),
                 item_text(record, type->id));
        if (state) {
            item_set_text(record, "state", state);
            item_remove(record, type->bulky);
        }
    }
    items_sort(records);
}

static bool is_wanted(const struct item *record, const void *context)
{
    const struct search *search = context;
    const char *until = parameter_text(search->parameters, BY_UNTIL);

    return (!search->cursor || strcmp(record->key, search->cursor) < 0) &&
           (!until || strcmp(item_text(record, search->type->began), until) < 0) &&
           parameters_match(record, search->parameters);
}

static bool is_missing_from(const struct item *record, const void *records)
{
    return !items_find(records, record->key);
}

/* Drops those whose end has reached history. Their identifiers are the collector's own. */
static void settle(const struct search *search, struct items *gone)
{
    const struct record_type *type = search->type;
    struct query query = {0};
    struct items stored = {0};

    if (!gone->count)
        return;
    buffer_format(&query.sql, "SELECT %s, %s FROM %s WHERE %s IS NOT NULL AND %s IN (", type->id,
                  type->began, type->table, type->ended, type->id);
    for (size_t i = 0; i < gone->count; i++)
        buffer_format(&query.sql, "'%s'%s", item_text(&gone->at[i], type->id),
                      i + 1 < gone->count ? "," : ")");
    history_query(search->request, &query, &stored);
    prepare(type, &stored, NULL);
    just_ended_forget(search->request->api->just_ended[type->just_ended], &stored);
    items_keep(gone, is_missing_from, &stored);
    items_free(&stored);
}

static bool wants_state(const struct search *search, const char *state)
{
    enum parameter parameter = search->type->state_parameter;

    return !parameter_text(search->parameters, parameter) ||
           parameter_is(search->parameters, parameter, state);
}

static void fetch_unstored(const struct search *search, struct items *live, struct items *gone)
{
    const struct record_type *type = search->type;
    struct just_ended *just_ended = search->request->api->just_ended[type->just_ended];
    int64_t began_us = monotonic_us();

    type->list_live(search->request, live);
    prepare(type, live, type->live_state);
    just_ended_note(just_ended, live, monotonic_us());
    if (wants_state(search, type->stored_state)) {
        just_ended_list_gone(just_ended, live, began_us, gone);
        prepare(type, gone, type->gone_state);
        items_keep(gone, is_wanted, search);
        settle(search, gone);
    }
    if (wants_state(search, type->live_state))
        items_keep(live, is_wanted, search);
    else
        items_free(live);
}

/* Both are sorted, and `records` stays so. Frees `more`. */
static void merge(struct items *records, struct items *more)
{
    items_keep(more, is_missing_from, records);
    items_move(records, more);
    items_sort(records);
}

void merged_list_collect(struct request *request, const struct record_type *type,
                         struct items *records)
{
    struct search search = {request, type, &request->parameters,
                            parameter_text(&request->parameters, PAGE_AFTER_RECORD)};
    struct items live = {0}, gone = {0};

    /* History comes last, so a record that ends meanwhile is seen twice, not never. */
    if (type->list_live)
        fetch_unstored(&search, &live, &gone);
    if (!type->list_live || wants_state(&search, type->stored_state))
        stored_list_fetch(request, type, records);
    prepare(type, records, type->stored_state);
    merge(records, &live);
    merge(records, &gone);
    items_reverse(records);
}

/* An export is fetched a page at a time, so that only its CSV is ever held whole. */
void merged_list_answer(struct request *request, const struct record_type *type,
                        const char *const *columns)
{
    uint64_t *limit = &request->parameters.of[PAGE_LIMIT].number, left = *limit;

    do {
        struct items records = {0};

        if (request->next[0])
            parameter_set(&request->parameters, PAGE_AFTER_RECORD, request->next);
        request->next[0] = '\0';
        *limit = left < PAGE_MAXIMUM ? left : PAGE_MAXIMUM;
        left -= *limit;
        merged_list_collect(request, type, &records);
        if (type->complete)
            type->complete(request, &records);
        request_answer_list(request, &records, columns);
    } while (left && request->next[0] && request->status == MHD_HTTP_OK);
}
