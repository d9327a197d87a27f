#include "collector/http/archive.h"

#include <pthread.h>
#include <stdlib.h>

#include "sinks/reader/reader.h"
#include "support/memory.h"

#define RETRY_AFTER SECOND
#define CATCH_UP_STEP (100 * MILLISECOND)
#define CATCH_UP_DEADLINE (2 * SECOND)

struct archive {
    struct history_reader *reader;
    pthread_mutex_t lock; /* of what follows */
    int64_t retry_at_us;  /* 0 while history answers, NEVER while a request tries again */
    struct error failure;
};

struct archive *archive_open(const struct http_sources *sources)
{
    struct archive *archive = must_calloc(1, sizeof *archive);
    const struct delivery_options *options = sources->delivery_options;

    archive->reader = history_reader_open(options->postgres.uri,
                                          options->sqlite.enabled ? options->data_dir : NULL);
    pthread_mutex_init(&archive->lock, NULL);
    if (!archive->reader) {
        archive->retry_at_us = NEVER;
        error_set(&archive->failure, "this collector keeps none");
    }
    return archive;
}

void archive_close(struct archive *archive)
{
    if (archive->reader)
        history_reader_close(archive->reader);
    pthread_mutex_destroy(&archive->lock);
    free(archive);
}

const char *archive_kind(const struct archive *archive)
{
    return archive->reader ? history_reader_kind(archive->reader) : NULL;
}

static bool may_try(struct archive *archive, struct error *error)
{
    pthread_mutex_lock(&archive->lock);
    bool due = monotonic_us() >= archive->retry_at_us;
    if (!due)
        *error = archive->failure;
    else if (archive->retry_at_us)
        archive->retry_at_us = NEVER;
    pthread_mutex_unlock(&archive->lock);
    return due;
}

static bool try_select(struct archive *archive, struct query *query, struct buffer *lines,
                       struct error *error)
{
    int64_t began_us = monotonic_us();
    bool answered = history_select(archive->reader, buffer_text(&query->sql), query->values,
                                   query->value_count, lines, error);
    int64_t now_us = monotonic_us();

    pthread_mutex_lock(&archive->lock);
    /* The longer a failure took, the longer the pause. */
    archive->retry_at_us = answered ? 0 : now_us + RETRY_AFTER + 3 * (now_us - began_us);
    if (!answered)
        archive->failure = *error;
    pthread_mutex_unlock(&archive->lock);
    return answered;
}

void archive_select(struct request *request, struct query *query, struct items *rows)
{
    struct archive *archive = request->api->archive;
    struct buffer lines = {0};

    if (!request->history_failed && may_try(archive, &request->history_error) &&
        try_select(archive, query, &lines, &request->history_error))
        items_parse(rows, &lines);
    else
        request->history_failed = true;
    buffer_free(&lines);
    buffer_free(&query->sql);
}

static bool is_behind_by_less_than(const struct api *api, int64_t age_us)
{
    const char *kind = archive_kind(api->archive);
    struct delivery_status status;

    delivery_status(api->sources.delivery, &status);
    for (const struct sink_status *sink = status.sinks; sink < status.sinks + status.sink_count;
         sink++)
        if (kind && strcmp(sink->name, kind) == 0)
            return !sink->backlog_events || sink->backlog_age_us < age_us;
    return true;
}

bool archive_catch_up(struct request *request)
{
    for (int64_t waited = CATCH_UP_STEP; waited <= CATCH_UP_DEADLINE; waited += CATCH_UP_STEP) {
        uv_sleep(CATCH_UP_STEP / MILLISECOND);
        if (is_behind_by_less_than(request->api, waited))
            return true;
    }
    return false;
}
