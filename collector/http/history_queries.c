/* Every query runs on its request's thread and on a connection of its own, until the request's
 * cutoff. One that is slow or fails concerns that request alone.
 *
 * A server that cannot be reached is different: each request would wait out its deadline, and the
 * dashboard with it. So requests then go without history at once, while one at a time asks the
 * server whether it is back. */
#include "collector/http/history_queries.h"

#include <pthread.h>
#include <stdlib.h>

#include "collector/http/refusals.h"
#include "sinks/reader/reader.h"
#include "support/memory.h"

#define RETRY_AFTER SECOND
#define FAIR_WAIT SECOND /* a server that is silent for less may just be busy */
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

struct query history_query_begin(const struct request *request)
{
    const char *kind = history_queries_kind(request->api->history);

    return (struct query){.for_sqlite = kind && strcmp(kind, "sqlite") == 0};
}

static void note_unreachable(struct history_queries *history, const struct error *error)
{
    pthread_mutex_lock(&history->lock);
    history->retry_at_us = monotonic_us() + RETRY_AFTER;
    history->failure = *error;
    pthread_mutex_unlock(&history->lock);
}

/* Sets the request's `history_error` unless the query is answered. */
static enum select_result run_select(struct request *request, struct select select,
                                     struct buffer *lines)
{
    struct cutoff *cutoff = request->cutoff;
    struct error *error = &request->history_error;
    int64_t time_left_us = cutoff->deadline_us - monotonic_us();
    enum select_result result = SELECT_TOO_SLOW;

    select.deadline_us = cutoff->deadline_us;
    select.abandoned = cutoff_is_abandoned;
    select.context = cutoff;
    if (time_left_us > 0)
        result = history_select(request->api->history->reader, &select, lines, error);
    if (result == SELECT_UNREACHABLE && time_left_us < FAIR_WAIT && cutoff_is_overdue(cutoff))
        result = SELECT_TOO_SLOW;
    if (result == SELECT_ABANDONED)
        error_set(error, "the query was cancelled");
    if (result == SELECT_TOO_SLOW) {
        refusal_count(REFUSED_OVERDUE);
        error_set(error, "the query took more than %g s (http.query_timeout)",
                  (double)cutoff->timeout_us / SECOND);
    }
    return result;
}

/* Others do without history meanwhile, so this is not the request's own query, which may be slow.
 */
static bool is_back(struct request *request)
{
    struct history_queries *history = request->api->history;
    struct buffer lines = {0};
    enum select_result result = run_select(request, (struct select){.sql = "SELECT 1"}, &lines);

    buffer_free(&lines);
    pthread_mutex_lock(&history->lock);
    history->retry_at_us = result == SELECT_ANSWERED ? 0 : monotonic_us() + RETRY_AFTER;
    if (result == SELECT_UNREACHABLE)
        history->failure = request->history_error;
    pthread_mutex_unlock(&history->lock);
    return result == SELECT_ANSWERED;
}

static bool is_reachable(struct request *request)
{
    struct history_queries *history = request->api->history;

    pthread_mutex_lock(&history->lock);
    bool reachable = !history->retry_at_us;
    bool tries_again = !reachable && monotonic_us() >= history->retry_at_us;
    if (tries_again)
        history->retry_at_us = NEVER;
    else if (!reachable)
        request->history_error = history->failure;
    pthread_mutex_unlock(&history->lock);
    return reachable || (tries_again && is_back(request));
}

/* Frees the query. */
static bool fetch_rows(struct request *request, struct query *query, struct select select,
                       struct buffer *lines)
{
    select.sql = buffer_text(&query->sql);
    select.parameters = (const char *const *)query->values;
    select.parameter_count = query->value_count;
    request->history_failed = request->history_failed || !is_reachable(request);
    if (!request->history_failed) {
        enum select_result result = run_select(request, select, lines);
        if (result == SELECT_UNREACHABLE)
            note_unreachable(request->api->history, &request->history_error);
        request->history_failed = result != SELECT_ANSWERED;
    }
    query_free(query);
    return !request->history_failed;
}

void history_query(struct request *request, struct query *query, struct items *rows)
{
    struct buffer lines = {0};

    if (fetch_rows(request, query, (struct select){0}, &lines))
        items_parse(rows, &lines);
    buffer_free(&lines);
}

bool history_stream(struct request *request, struct query *query,
                    bool (*take_row)(void *taker, const struct cursor *values), void *taker)
{
    return fetch_rows(request, query, (struct select){.take_row = take_row, .taker = taker}, NULL);
}

const char *cell_text(struct cursor value)
{
    return value.data ? (const char *)value.data : "";
}

int64_t cell_number(struct cursor value)
{
    return strtoll(cell_text(value), NULL, 10);
}

int64_t cell_time(struct cursor value)
{
    int64_t wall_us;

    return time_parse(cell_text(value), &wall_us) ? wall_us : 0;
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
        if (cutoff_is_abandoned(request->cutoff))
            return false;
        uv_sleep(CATCH_UP_STEP / MILLISECOND);
        if (is_behind_by_less_than(request->api, waited))
            return true;
    }
    return false;
}

bool history_await_briefly(struct request *request)
{
    const char *kind = history_queries_kind(request->api->history);
    struct sink_wait wait = {0};

    request->history_failed = request->history_failed || !is_reachable(request);
    if (!request->history_failed &&
        !delivery_await_sink(request->api->sources.delivery, kind, &wait,
                             monotonic_us() + CATCH_UP_DEADLINE) &&
        request->caveats)
        request_caveat(request, "history_behind",
                       "History is behind the routers, so the latest changes are not in it yet.");
    return !request->history_failed;
}

bool history_await(struct request *request, int64_t through_us)
{
    const char *kind = history_queries_kind(request->api->history);
    struct sink_wait wait = {0};

    request->history_failed = request->history_failed || !is_reachable(request);
    while (!request->history_failed &&
           !delivery_await_sink(request->api->sources.delivery, kind, &wait,
                                monotonic_us() + 3 * CATCH_UP_STEP)) {
        int64_t age_us = clock_now().wall_us - SECOND - through_us;

        if (age_us > 0 && is_behind_by_less_than(request->api, age_us))
            break;
        request->history_failed =
            cutoff_is_overdue(request->cutoff) || cutoff_is_abandoned(request->cutoff);
        error_set(&request->history_error,
                  "it did not catch up with the routers within %g s (http.query_timeout)",
                  (double)request->cutoff->timeout_us / SECOND);
    }
    return !request->history_failed;
}
