#include "sinks/jsonl/jsonl.h"

#include <errno.h>
#include <stdlib.h>

#include "sinks/event/encoder.h"
#include "sinks/jsonl/output.h"
#include "support/clock.h"
#include "support/files.h"
#include "support/memory.h"

/* The file is synced this often under load, and as soon as it has been quiet for a moment. */
#define SYNC_INTERVAL SECOND
#define QUIET_TIME (50 * MILLISECOND)

enum { FLUSH_BYTES = 512 << 10 }; /* stays in the processor's cache */

struct jsonl {
    const struct jsonl_options *options;
    const struct sink_context *context;
    const char *name; /* for messages */
    struct output output;
    struct encoder encoder;
    bool ever_opened, reopen, broken_pipe;
    bool deleted; /* and not yet made again */

    /* After a failed write these say where to go on, so that a full disk repeats no line. */
    struct buffer lines;
    uint64_t encoded;     /* the last batch that is wholly in `lines` or beyond */
    uint64_t lines_ahead; /* and how many lines of the next one are */

    uint64_t syncing, synced; /* positions */
    int64_t last_write_us, last_sync_us;
};

static const struct setting settings[] = {
    {.key = "path",
     .flag = "jsonl",
     .type = SETTING_TEXT,
     .offset = offsetof(struct jsonl_options, path),
     .help = "Append events to this file as JSON Lines. Use - for standard output."},
    SINK_FILTER_SETTINGS(struct jsonl_options, "all"),
    {0},
};

static bool is_standard_output(const struct jsonl_options *options)
{
    return strcmp(options->path, "-") == 0;
}

static void *jsonl_create(const void *untyped, const struct sink_context *context,
                          struct error *error)
{
    const struct jsonl_options *options = untyped;

    if (!*options->path) {
        error_set(error, "jsonl: the path is empty");
        return NULL;
    }
    struct jsonl *sink = must_calloc(1, sizeof *sink);
    sink->options = options;
    sink->context = context;
    sink->name = is_standard_output(options) ? "standard output" : options->path;
    sink->output.descriptor = -1;
    return sink;
}

/* Without a data directory no cursor outlives the process, so a sync would prove nothing. */
static bool needs_sync(const struct jsonl *sink)
{
    return sink->output.regular && sink->context->data_dir;
}

/* Closes the output, and takes all that is not known to be safe as never written. */
static void start_over(struct jsonl *sink)
{
    output_close(&sink->output);
    sink->lines.length = 0;
    sink->lines_ahead = 0;
    sink->encoded = sink->synced;
}

static bool flush(struct jsonl *sink, struct error *error)
{
    int failure = output_write(&sink->output, &sink->lines, sink->context->abandon);

    if (failure != EPIPE)
        return !failure ||
               error_set(error, "cannot write to %s: %s", sink->name, strerror(failure));
    sink->broken_pipe = true;
    start_over(sink);
    return error_set(error, "cannot write to %s: broken pipe", sink->name);
}

static void start_sync(struct jsonl *sink)
{
    sink->syncing = sink->encoded;
    sink->last_sync_us = monotonic_us();
    output_start_sync(&sink->output);
}

/* After a failed sync the kernel may have dropped the pages, so they are written again. */
static bool finish_sync(struct jsonl *sink, struct error *error)
{
    if (!sink->output.syncing)
        return true;
    int failure = output_finish_sync(&sink->output);
    if (!failure) {
        sink->synced = sink->syncing;
        return true;
    }
    start_over(sink);
    return error_set(error, "cannot sync %s: %s", sink->name, strerror(failure));
}

/* Lines that were not known to be safe before the file went are written again, to a new one. */
static bool check_not_deleted(struct jsonl *sink, struct error *error)
{
    if (!output_is_deleted(&sink->output))
        return true;
    sink->deleted = true;
    start_over(sink);
    return error_set(error, "%s was deleted", sink->name);
}

/* Makes all that has been encoded safe. */
static bool settle(struct jsonl *sink, struct error *error)
{
    if (!check_not_deleted(sink, error) || !finish_sync(sink, error) || !flush(sink, error))
        return false;
    if (needs_sync(sink))
        start_sync(sink);
    else
        sink->synced = sink->encoded;
    return finish_sync(sink, error);
}

/* Opening standard output again gives the same deleted file. */
static bool note_made_again(struct jsonl *sink, bool *fatal, struct error *error)
{
    *fatal = sink->output.regular && !sink->output.named;
    if (*fatal)
        return error_set(error, "the file behind %s was deleted", sink->name);
    char *message = must_format("%s was deleted, and has been made again. It lacks the events that "
                                "were in the old file.",
                                sink->name);
    sink->context->anomaly(sink->context, "jsonl_recreated", message);
    sink->deleted = false;
    free(message);
    return true;
}

static bool open_output(struct jsonl *sink, bool *fatal, struct error *error)
{
    int failure = output_open(&sink->output, sink->options->path);

    sink->reopen = false;
    if (failure == ENXIO)
        return error_set(error, "%s has no reader", sink->name);
    if (failure) {
        *fatal = !sink->ever_opened && failure != ENOSPC && failure != EDQUOT;
        if (failure == EILSEQ)
            return error_set(error,
                             "%s holds something other than JSON Lines, and is left as it "
                             "is; --jsonl names the file to write events to",
                             sink->name);
        return error_set(error, "cannot open %s: %s", sink->name, strerror(failure));
    }
    if (needs_sync(sink))
        directory_sync_parent(sink->options->path);
    sink->ever_opened = true;
    return !sink->deleted || note_made_again(sink, fatal, error);
}

static bool jsonl_connect(void *untyped, uint64_t *position, bool *fatal, struct error *error)
{
    struct jsonl *sink = untyped;

    if (sink->synced < *position)
        sink->synced = *position;
    if (sink->encoded < *position)
        sink->encoded = *position;
    if (sink->output.descriptor >= 0 && !settle(sink, error)) {
        if (!sink->reopen)
            return false;
        start_over(sink); /* the full file has been rotated away */
    }
    if (sink->output.descriptor < 0 && !open_output(sink, fatal, error))
        return false;
    *position = sink->synced;
    return true;
}

static bool reopen_if_asked(struct jsonl *sink, struct error *error)
{
    bool fatal = false;

    if (!sink->reopen)
        return true;
    if (!settle(sink, error))
        return false;
    output_close(&sink->output);
    return open_output(sink, &fatal, error);
}

/* `line` counts the batch's lines. */
static bool write_record(struct jsonl *sink, const struct record *record, uint64_t *line,
                         struct error *error)
{
    encoder_begin(&sink->encoder, record);
    for (;;) {
        size_t start = sink->lines.length;
        if (!encoder_next(&sink->encoder, &sink->lines))
            return true;
        if (++*line <= sink->lines_ahead) {
            sink->lines.length = start;
            continue;
        }
        sink->lines_ahead = *line;
        buffer_put_u8(&sink->lines, '\n');
        if (sink->lines.length >= FLUSH_BYTES && !flush(sink, error))
            return false;
    }
}

static bool write_batch(struct jsonl *sink, const struct stored_batch *batch, struct error *error)
{
    struct batch_reader reader;
    struct record record;
    uint64_t line = 0;

    batch_reader_init(&reader, batch->data, batch->length);
    while (batch_next_taken(&reader, &sink->options->filter, &record))
        if (!write_record(sink, &record, &line, error))
            return false;
    sink->encoded = batch->position;
    sink->lines_ahead = 0;
    return true;
}

static bool jsonl_write(void *untyped, const struct stored_batch *batches, size_t count,
                        struct error *error)
{
    struct jsonl *sink = untyped;

    if (!reopen_if_asked(sink, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!write_batch(sink, &batches[i], error))
            return false;
    sink->last_write_us = monotonic_us();
    return flush(sink, error);
}

static bool jsonl_poll(void *untyped, uint64_t *delivered, struct error *error)
{
    struct jsonl *sink = untyped;
    int64_t now_us = monotonic_us();

    if (!reopen_if_asked(sink, error) || !check_not_deleted(sink, error) ||
        (sink->output.sync_done && !finish_sync(sink, error)))
        return false;
    if (!needs_sync(sink))
        sink->synced = sink->encoded;
    if (sink->synced < sink->encoded && !sink->output.syncing &&
        (now_us - sink->last_write_us >= QUIET_TIME ||
         now_us - sink->last_sync_us >= SYNC_INTERVAL))
        start_sync(sink);
    if (*delivered < sink->synced)
        *delivered = sink->synced;
    return true;
}

/* A FIFO may get a new reader; standard output cannot. */
static bool jsonl_is_hopeless(void *untyped)
{
    const struct jsonl *sink = untyped;

    return sink->broken_pipe && is_standard_output(sink->options);
}

static void jsonl_reopen(void *untyped)
{
    struct jsonl *sink = untyped;

    sink->reopen = sink->output.regular && !is_standard_output(sink->options);
}

static void jsonl_destroy(void *untyped)
{
    struct jsonl *sink = untyped;

    output_close(&sink->output);
    encoder_free(&sink->encoder);
    buffer_free(&sink->lines);
    free(sink);
}

const struct sink_driver jsonl_driver = {
    .name = "jsonl",
    .settings = settings,
    .write_bytes = 64 << 10,
    .sets_pace = true,
    .create = jsonl_create,
    .connect = jsonl_connect,
    .write = jsonl_write,
    .poll = jsonl_poll,
    .is_hopeless = jsonl_is_hopeless,
    .reopen = jsonl_reopen,
    .destroy = jsonl_destroy,
};
