/* Each write is one transaction that also moves the cursor in sink_cursors. After any failure,
 * a lost reply to COMMIT included, connect() reads from there what was really stored. */
#include "sinks/postgres/postgres.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "sinks/postgres/load.h"
#include "sinks/postgres/schema.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

struct postgres {
    const struct postgres_options *options;
    const struct sink_context *context;
    struct pg pg;
    struct loader loader;
    uint64_t position;
    int64_t next_expiry_us;
};

static void *postgres_create(const void *opaque, const struct sink_context *context,
                             struct error *error)
{
    const struct postgres_options *options = opaque;

    if (!pg_check_uri(options->uri, error))
        return NULL;

    struct postgres *sink = must_calloc(1, sizeof *sink);
    sink->options = options;
    sink->context = context;
    sink->pg = (struct pg){.timeout_us = options->timeout_us, .abandon = context->abandon};
    sink->loader = (struct loader){
        .pg = &sink->pg, .collector = context->collector, .route_events = options->route_events};
    return sink;
}

static void postgres_destroy(void *opaque)
{
    struct postgres *sink = opaque;

    pg_close(&sink->pg);
    loader_free(&sink->loader);
    free(sink);
}

/* A connection that we gave up on may live on in the server, and may yet commit. It holds this
 * outbox's lock, so end it and wait until it is gone. */
static bool take_over(struct postgres *sink, struct error *error)
{
    static const char end_holder[] =
        "SELECT pg_terminate_backend(pid) FROM pg_locks "
        "WHERE locktype = 'advisory' AND objsubid = 1 "
        "AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) "
        "AND (classid::bigint << 32 | objid::bigint) = hashtextextended($1, 0)";
    static const char lock[] = "SELECT pg_advisory_lock(hashtextextended($1, 0))";
    const char *const *outbox = &sink->context->outbox_id;

    return pg_query(&sink->pg, end_holder, outbox, 1, error) &&
           pg_query(&sink->pg, lock, outbox, 1, error);
}

/* The outbox frees what is committed, so a commit must be on disk. */
static bool require_durable_commits(struct pg *pg, struct error *error)
{
    return pg_script(pg,
                     "SELECT set_config('synchronous_commit', 'local', false) "
                     "WHERE current_setting('synchronous_commit') = 'off'",
                     error);
}

static bool read_cursor(struct postgres *sink, uint64_t *position, struct error *error)
{
    static const char sql[] =
        "INSERT INTO sink_cursors VALUES ($1, $2, $3, now()) ON CONFLICT (outbox_id) "
        "DO UPDATE SET collector = excluded.collector RETURNING position";
    char known[24];
    const char *parameters[] = {sink->context->outbox_id, sink->context->collector, known};

    snprintf(known, sizeof known, "%" PRIu64, *position);
    if (!pg_query(&sink->pg, sql, parameters, COUNT_OF(parameters), error))
        return false;
    *position = pg_number(&sink->pg);
    if (*position < sink->position)
        log_warning("postgres: the database has lost transactions that it had committed; was it "
                    "restored, or failed over? Only what the outbox still holds is sent again");
    sink->position = *position;
    return true;
}

/* Closing at once frees the locks of a failed transaction. */
static bool close_unless(struct postgres *sink, bool succeeded)
{
    if (!succeeded)
        pg_close(&sink->pg);
    return succeeded;
}

static bool postgres_connect(void *opaque, uint64_t *position, bool *fatal, struct error *error)
{
    struct postgres *sink = opaque;
    struct pg *pg = &sink->pg;

    return close_unless(
        sink, pg_open(pg, sink->options->uri, error) && take_over(sink, error) &&
                  require_durable_commits(pg, error) && pg_migrate(pg, fatal, error) &&
                  loader_prepare(&sink->loader, error) && read_cursor(sink, position, error));
}

static bool begin(struct postgres *sink, const struct span *span, struct error *error)
{
    static const char move_cursor[] = "UPDATE sink_cursors SET position = $3, updated_at = now() "
                                      "WHERE outbox_id = $1 AND position = $2";
    char from[24], to[24];
    const char *parameters[] = {sink->context->outbox_id, from, to};

    snprintf(from, sizeof from, "%" PRIu64, sink->position);
    snprintf(to, sizeof to, "%" PRIu64, span->batches[span->batch_count - 1].position);
    if (!loader_make_partitions(&sink->loader, span, error) ||
        !pg_script(&sink->pg, "BEGIN", error) ||
        !pg_query(&sink->pg, move_cursor, parameters, COUNT_OF(parameters), error))
        return false;
    return pg_rows_changed(&sink->pg) == 1 ||
           error_set(error, "something else has changed this collector's row in sink_cursors");
}

static uint64_t count_events(const struct span *span)
{
    struct span_walk walk = {.span = span};

    while (span_next(&walk))
        continue;
    return walk.passed;
}

/* `span` is one event. */
static void set_aside(struct postgres *sink, const struct span *span, const char *why)
{
    struct span_walk walk = {.span = span};

    if (span_next(&walk))
        record_set_aside(&walk.record, walk.first_sequence, sink->context, why);
}

/* If the server refuses a row, undoes the span, sets `*refused` and leaves the reason in `error`.
 */
static bool try_span(struct postgres *sink, const struct span *span, bool *refused,
                     struct error *error)
{
    if (!pg_script(&sink->pg, "SAVEPOINT attempt", error))
        return false;
    *refused = !loader_load(&sink->loader, span, error);
    if (*refused && !pg_refused_data(&sink->pg))
        return false;
    return pg_script(&sink->pg,
                     *refused ? "ROLLBACK TO attempt; RELEASE attempt" : "RELEASE attempt", error);
}

/* One bad row aborts a whole COPY, so halve the step until it stands alone. */
static bool sift_batch(struct postgres *sink, const struct stored_batch *batch, struct error *error)
{
    struct span span = span_of(batch, 1, &sink->options->filter);
    uint64_t total = count_events(&span), step = total;

    while (span.first < total) {
        bool refused;

        span.end = MIN(span.first + step, total);
        step = span.end - span.first;
        if (!try_span(sink, &span, &refused, error))
            return false;
        if (refused && step > 1) {
            step /= 2;
            continue;
        }
        if (refused)
            set_aside(sink, &span, error->message);
        else
            step *= 2;
        span.first = span.end;
    }
    return true;
}

static bool load_around_refused_rows(struct postgres *sink, const struct span *span,
                                     struct error *error)
{
    if (!pg_refused_data(&sink->pg) || !pg_script(&sink->pg, "ROLLBACK", error) ||
        !begin(sink, span, error))
        return false;
    for (size_t i = 0; i < span->batch_count; i++)
        if (!sift_batch(sink, &span->batches[i], error))
            return false;
    return true;
}

static bool postgres_write(void *opaque, const struct stored_batch *batches, size_t count,
                           struct error *error)
{
    struct postgres *sink = opaque;
    struct span span = span_of(batches, count, &sink->options->filter);
    bool stored = begin(sink, &span, error) &&
                  (loader_load(&sink->loader, &span, error) ||
                   load_around_refused_rows(sink, &span, error)) &&
                  pg_script(&sink->pg, "COMMIT", error);

    if (stored)
        sink->position = batches[count - 1].position;
    return close_unless(sink, stored);
}

/* A failure here, such as a missing privilege, is no reason to stop storing events. */
static bool expire(struct postgres *sink, struct error *error)
{
    bool more = false;

    sink->next_expiry_us = history_next_expiry(sink->options->retention_us);
    if (!pg_expire(&sink->pg, sink->options, &more, error))
        log_warning("postgres: cannot remove expired rows: %s", error->message);
    else if (more)
        sink->next_expiry_us = 0;
    return sink->pg.handle != NULL;
}

static bool postgres_poll(void *opaque, uint64_t *delivered, struct error *error)
{
    struct postgres *sink = opaque;

    *delivered = sink->position;
    if (!sink->context->replaying && monotonic_us() >= sink->next_expiry_us)
        return expire(sink, error);
    return pg_check_idle(&sink->pg, error);
}

static const struct setting settings[] = {
    {.key = "uri",
     .flag = "postgres",
     .argument = "URI",
     .type = SETTING_SECRET,
     .offset = offsetof(struct postgres_options, uri),
     .help = "Store events in this PostgreSQL database, as postgresql://USER@HOST/DATABASE."},
    {.key = "route_events",
     .type = SETTING_BOOL,
     .offset = offsetof(struct postgres_options, route_events),
     .preset = "true",
     .help = "Store every route event; purged routes are stored either way."},
    {.key = "retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, retention_us),
     .preset = "90d",
     .help = "How long to keep history; 0 is for ever."},
    {.key = "route_retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, route_retention_us),
     .preset = "7d",
     .help = "How long to keep route events, which go a day at a time; 0 is for ever."},
    {.key = "timeout",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, timeout_us),
     .preset = "30",
     .help = "Reconnect when the server has been silent for this long.",
     .minimum = 100 * MILLISECOND},
    SINK_FILTER_SETTINGS(struct postgres_options, "all"),
    {0},
};

static bool postgres_takes_only_purges(const void *options)
{
    return !((const struct postgres_options *)options)->route_events;
}

const struct sink_driver postgres_driver = {
    .name = "postgres",
    .settings = settings,
    .takes_only_purges = postgres_takes_only_purges,
    .create = postgres_create,
    .connect = postgres_connect,
    .write = postgres_write,
    .poll = postgres_poll,
    .destroy = postgres_destroy,
};
