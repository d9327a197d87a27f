#include "collector/http/history_queries.h"

#include <pthread.h>
#include <stdlib.h>

#include "sinks/reader/reader.h"
#include "support/memory.h"

#define RETRY_AFTER SECOND
#define CATCH_UP_STEP (100 * MILLISECOND)
#define CATCH_UP_DEADLINE (2 * SECOND)

struct history_queries {
    struct history_reader *reader;
    pthread_mutex_t lock; /* of what follows */
    int64_t retry_at_us;  /* 0 while history answers, NEVER while a request tries again */
    struct error failure;
};

struct history_queries *history_queries_open(const struct http_sources *sources)
{
    struct history_queries *history = must_calloc(1, sizeof *history);
    const struct delivery_options *options = sources->delivery_options;

    history->reader = history_reader_open(options->postgres.uri,
                                          options->sqlite.enabled ? options->data_dir : NULL);
    pthread_mutex_init(&history->lock, NULL);
    if (!history->reader) {
        history->retry_at_us = NEVER;
        error_set(&history->failure, "this collector keeps none");
    }
    return history;
}

void history_queries_close(struct history_queries *history)
{
    if (history->reader)
        history_reader_close(history->reader);
    pthread_mutex_destroy(&history->lock);
    free(history);
}

const char *history_queries_kind(const struct history_queries *history)
{
    return history->reader ? history_reader_kind(history->reader) : NULL;
}

static bool may_try(struct history_queries *history, struct error *error)
{
    pthread_mutex_lock(&history->lock);
    bool due = monotonic_us() >= history->retry_at_us;
    if (!due)
        *error = history->failure;
    else if (history->retry_at_us)
        history->retry_at_us = NEVER;
    pthread_mutex_unlock(&history->lock);
    return due;
}

static bool try_select(struct history_queries *history, struct query *query, struct buffer *lines,
                       struct error *error)
{
    int64_t began_us = monotonic_us();
    bool answered = history_select(history->reader, buffer_text(&query->sql), query->values,
                                   query->value_count, lines, error);
    int64_t now_us = monotonic_us();

    pthread_mutex_lock(&history->lock);
    /* The longer a failure took, the longer the pause. */
    history->retry_at_us = answered ? 0 : now_us + RETRY_AFTER + 3 * (now_us - began_us);
    if (!answered)
        history->failure = *error;
    pthread_mutex_unlock(&history->lock);
    return answered;
}

void history_query(struct request *request, struct query *query, struct items *rows)
{
    struct history_queries *history = request->api->history;
    struct buffer lines = {0};

    if (!request->history_failed && may_try(history, &request->history_error) &&
        try_select(history, query, &lines, &request->history_error))
        items_parse(rows, &lines);
    else
        request->history_failed = true;
    buffer_free(&lines);
    buffer_free(&query->sql);
}

static bool is_behind_by_less_than(const struct api *api, int64_t age_us)
{
    const char *kind = history_queries_kind(api->history);
    struct delivery_status status;

    delivery_status(api->sources.delivery, &status);
    for (const struct sink_status *sink = status.sinks; sink < status.sinks + status.sink_count;
         sink++)
        if (kind && strcmp(sink->name, kind) == 0)
            return !sink->backlog_events || sink->backlog_age_us < age_us;
    return true;
}

bool history_catch_up(struct request *request)
{
    for (int64_t waited = CATCH_UP_STEP; waited <= CATCH_UP_DEADLINE; waited += CATCH_UP_STEP) {
        uv_sleep(CATCH_UP_STEP / MILLISECOND);
        if (is_behind_by_less_than(request->api, waited))
            return true;
    }
    return false;
}
