/* Writes a request's answer: an error, or a page of items as JSON or CSV. */
#include "collector/http/request.h"

#include <stdarg.h>
#include <stdio.h>

#include "collector/http/csv.h"
#include "collector/http/refusals.h"
#include "support/json.h"

enum { MOST_CAVEATS = 20 };

void request_fail(struct request *request, unsigned status, const char *format, ...)
{
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    request->status = status;
    request->content_type = "application/json";
    request->body.length = 0;
    json_open(&request->body, NULL);
    json_text(&request->body, "error", message);
    json_close(&request->body);
}

void request_caveat(struct request *request, const char *code, const char *format, ...)
{
    bool is_new = !strstr(request->warning, code);
    size_t used = strlen(request->warning);
    char message[1024];
    va_list arguments;

    if (is_new)
        snprintf(request->warning + used, sizeof request->warning - used, "%s%s", used ? ", " : "",
                 code);
    if (request->caveat_count++ >= MOST_CAVEATS && !is_new)
        return;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    json_open(request->caveats, NULL);
    json_text(request->caveats, "code", code);
    json_text(request->caveats, "message", message);
    json_close(request->caveats);
}

void request_fail_overdue(struct request *request)
{
    refusal_count(REFUSED_OVERDUE);
    request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE,
                 "the search took more than %g s (http.query_timeout): narrow it to a router, a "
                 "peer or a longer prefix",
                 (double)request->cutoff->timeout_us / SECOND);
}

bool request_goes_on(struct request *request)
{
    if (request->status != MHD_HTTP_OK || cutoff_is_abandoned(request->cutoff))
        return false;
    if (request->history_failed) {
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE, "history is unavailable: %s",
                     request->history_error.message);
    } else if (cutoff_is_overdue(request->cutoff)) {
        request_fail_overdue(request);
    }
    return request->status == MHD_HTTP_OK;
}

static void put_caveats(struct request *request)
{
    if (!request->caveats)
        return;
    json_bool(&request->body, "complete", !request->caveat_count);
    json_open_list(&request->body, "notes");
    buffer_put(&request->body, request->caveats->data, request->caveats->length);
    json_close_list(&request->body);
}

void request_put_items(struct request *request, const char *name, const struct items *items)
{
    json_open_list(&request->body, name);
    for (size_t i = 0; i < items->count; i++) {
        json_key(&request->body, NULL);
        item_put_json(&items->at[i], &request->body);
    }
    json_close_list(&request->body);
}

void request_put_history_error(struct request *request)
{
    if (request->history_failed)
        json_text(&request->body, "history_error", request->history_error.message);
}

static void answer_json(struct request *request, const struct items *page)
{
    json_open(&request->body, NULL);
    request_put_items(request, "items", page);
    if (request->next[0])
        json_text(&request->body, "next", request->next);
    else
        json_nothing(&request->body, "next");
    if (request->has_total)
        json_number(&request->body, "total", request->total);
    put_caveats(request);
    request_put_history_error(request);
    json_close(&request->body);
}

static void answer_csv(struct request *request, const struct items *page,
                       const char *const *columns)
{
    /* A file has no place to say that it is incomplete. */
    if (request->history_failed) {
        request_fail(request, MHD_HTTP_SERVICE_UNAVAILABLE, "history is unavailable: %s",
                     request->history_error.message);
        return;
    }
    request->content_type = "text/csv; charset=utf-8";
    if (!request->body.length)
        csv_put_header(&request->body, columns);
    for (size_t i = 0; i < page->count; i++)
        csv_put_row(&request->body, columns, &page->at[i]);
}

size_t request_end_page(struct request *request, const struct items *items)
{
    size_t limit = request->parameters.of[PAGE_LIMIT].number;

    if (items->count <= limit)
        return items->count;
    memcpy(request->next, items->at[limit - 1].key, sizeof request->next);
    return limit;
}

void request_answer_list(struct request *request, struct items *items, const char *const *columns)
{
    struct items page = {.at = items->at, .count = request_end_page(request, items)};

    if (parameters_want_csv(&request->parameters))
        answer_csv(request, &page, columns);
    else
        answer_json(request, &page);
    items_free(items);
}

void request_answer_slice(struct request *request, struct items *items, const char *const *columns)
{
    size_t offset = request->parameters.of[PAGE_OFFSET].number;

    if (request->status != MHD_HTTP_OK) {
        items_free(items);
        return;
    }
    for (size_t i = 0; i < items->count; i++)
        snprintf(items->at[i].key, ITEM_KEY_SIZE, "%zu", offset + i + 1);
    request_answer_list(request, items, columns);
}
