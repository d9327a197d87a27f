/* The sink that keeps history in DIR/history.db. Events become rows in transactions that also move
 * the cursor in sink_cursors, so each is stored once, and a file that was deleted or restored tells
 * by its cursor what it lacks. A first dump and repeated routes do not touch the file.
 *
 * Between writes, rows go for their age (retention.c) and for lack of room (space.c). */
#include "sinks/sqlite/sqlite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "sinks/history/span.h"
#include "sinks/sqlite/change_rows.h"
#include "sinks/sqlite/log_locks.h"
#include "sinks/sqlite/reserve.h"
#include "sinks/sqlite/retention.h"
#include "sinks/sqlite/route_rows.h"
#include "sinks/sqlite/schema.h"
#include "sinks/sqlite/space.h"
#include "sinks/sqlite/stale.h"
#include "sinks/sqlite/usage.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define SPACE_INTERVAL (500 * MILLISECOND)

/* With less than this free, the outbox takes nothing. */
enum { FULL_DISK_BYTES = 8 << 20 };
/* The empty tables take a quarter of this. */
enum { SMALLEST_MAX_SIZE = 1 << 20 };

struct sqlite_sink {
    const struct sqlite_options *options;
    const struct sink_context *context;
    struct event_filter filter;
    struct history_file file;
    struct change_rows changes;
    sqlite3_stmt *inserts[HISTORY_TABLE_COUNT];
    struct space space;
    struct buffer json;
    struct grouping grouping;
    uint64_t position;
    uint64_t untended_rows; /* stored since the last look at the space */
    int64_t next_expiry_us, next_space_us;
    bool has_run, told_of_limits;
};

static void sqlite_adjust_filter(const void *opaque, struct event_filter *filter)
{
    const struct sqlite_options *options = opaque;

    filter->only_purges = !route_history_views(options->route_history, filter);
    filter->types |= filter->only_purges ? 0 : ROUTE_HISTORY_TYPES;
    filter->types |= filter->types ? 1U << EVENT_SAMPLE : 0;
    filter->repeats = false;
    filter->skips_first_dumps = true;
}

static void *sqlite_create(const void *options, const struct sink_context *context,
                           struct error *error)
{
    int64_t max_bytes = ((const struct sqlite_options *)options)->max_bytes;

    if (max_bytes > 0 && max_bytes < SMALLEST_MAX_SIZE) {
        error_set(error, "sqlite.max_size must be at least 1M, or 0 for no limit");
        return NULL;
    }
    struct sqlite_sink *sink = must_calloc(1, sizeof *sink);
    sink->options = options;
    sink->context = context;
    sink->filter = sink->options->filter;
    sqlite_adjust_filter(options, &sink->filter);
    history_file_init(&sink->file, context->data_dir, context->abandon);
    space_init(&sink->space, &sink->file, options);
    return sink;
}

static void disconnect(struct sqlite_sink *sink)
{
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++) {
        sqlite3_finalize(sink->inserts[i]);
        sink->inserts[i] = NULL;
    }
    change_rows_close(&sink->changes);
    history_file_close(&sink->file);
}

static void sqlite_destroy(void *opaque)
{
    struct sqlite_sink *sink = opaque;

    if (sink->has_run) /* and is not one that only checked the options */
        usage_log_unreported();
    disconnect(sink);
    history_file_free(&sink->file);
    space_free(&sink->space);
    buffer_free(&sink->json);
    grouping_free(&sink->grouping);
    free(sink);
}

/* Opens the file and, if the disk is short, makes room before anything else is written. */
static bool open_with_room(struct space *space, bool may_drop, struct history_age *age, bool *fatal,
                           struct error *error)
{
    struct history_file *file = space->file;

    if (!history_file_open(file, error) &&
        !(file->failure == SQLITE_FULL && reserve_release(file->data_dir) &&
          history_file_open(file, error))) {
        *fatal = file->failure == SQLITE_NOTADB;
        return false;
    }
    if (!schema_read_age(file, age, fatal, error))
        return false;
    space->predates_limits = age->predates_limits;
    if (may_drop && age->version)
        space_restore_floor(space, schema_migration_bytes(file, *age));
    return true;
}

static void sqlite_make_room(const void *options, const char *data_dir)
{
    struct history_file file;
    struct space space;
    struct history_age age;
    struct error error; /* the sink meets it again, and reports it */
    bool fatal = false;

    history_file_init(&file, data_dir, NULL);
    space_init(&space, &file, options);
    sizes_measure_disk(data_dir, &space.sizes);
    if (space.sizes.disk && space.sizes.disk_free < FULL_DISK_BYTES &&
        access(file.paths[PART_MAIN], F_OK) == 0) {
        reserve_release(data_dir);
        open_with_room(&space, true, &age, &fatal, &error);
        usage_log_unreported();
    }
    history_file_free(&file);
    space_free(&space);
}

static void tell_of_limits(struct sqlite_sink *sink)
{
    bool size = sink->options->max_bytes == SETTING_AUTO;
    bool statistics = sink->options->statistics_retention_us == SETTING_AUTO;

    if (sink->told_of_limits || !sink->space.predates_limits || sink->context->replaying ||
        !(size || statistics))
        return;
    sink->told_of_limits = true;
    log_warning("sqlite: %s is from a release without these limits, so they do not apply to it "
                "until you set them:%s%s. "
                "Rows are dropped only to leave sqlite.min_free on the disk",
                sink->file.paths[PART_MAIN], size ? " sqlite.max_size (4G in a new history)" : "",
                statistics ? " sqlite.statistics_retention (7d in a new history)" : "");
}

static bool prepare_inserts(struct sqlite_sink *sink, struct error *error)
{
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++)
        if (history_tables[i].types &&
            !schema_prepare_insert(&sink->file, &history_tables[i], &sink->inserts[i], error))
            return false;
    return change_rows_open(
        &sink->changes, &sink->file, sink->context->collector,
        route_history_views(sink->options->route_history, &sink->options->filter), error);
}

static bool sqlite_connect(void *opaque, uint64_t *position, bool *fatal, struct error *error)
{
    struct sqlite_sink *sink = opaque;
    const char *parameters[] = {sink->context->outbox_id, NULL};
    struct history_age age;
    int64_t stored = 0;

    sink->has_run = true;
    disconnect(sink);
    bool connected =
        open_with_room(&sink->space, !sink->context->replaying, &age, fatal, error) &&
        schema_migrate(&sink->file, age, error) && prepare_inserts(sink, error) &&
        history_file_query(&sink->file, "SELECT position FROM sink_cursors WHERE outbox_id = $1",
                           parameters, &stored, error);
    usage_report(sink->context);
    if (!connected) {
        disconnect(sink);
        return false;
    }
    tell_of_limits(sink);
    sink->position = *position = (uint64_t)stored;
    return true;
}

/* The row's own fault, so trying again cannot help. It leaves the transaction open. */
static bool refused_data(sqlite3 *db)
{
    int code = sqlite3_errcode(db);

    return !sqlite3_get_autocommit(db) && (code == SQLITE_CONSTRAINT || code == SQLITE_TOOBIG ||
                                           strcmp(sqlite3_errmsg(db), "malformed JSON") == 0);
}

static bool run_insert(struct sqlite_sink *sink, sqlite3_stmt *insert, const struct record *record,
                       uint64_t sequence, struct error *error)
{
    sink->untended_rows++;
    sqlite3_step(insert);
    if (sqlite3_reset(insert) == SQLITE_OK)
        return true;
    if (!refused_data(sink->file.db))
        return history_file_fail(&sink->file, error);
    record_set_aside(record, sequence, sink->context, sqlite3_errmsg(sink->file.db));
    return true;
}

static bool insert_event(struct sqlite_sink *sink, sqlite3_stmt *insert,
                         const struct record *record, struct error *error)
{
    sink->json.length = 0;
    history_put_row(&sink->json, record->json, sink->context->collector, record->sequence);
    sqlite3_bind_text(insert, 1, buffer_text(&sink->json), -1, SQLITE_STATIC);
    return run_insert(sink, insert, record, record->sequence, error);
}

static bool insert_routes(struct sqlite_sink *sink, sqlite3_stmt *insert,
                          const struct record *record, struct error *error)
{
    struct nlri_block block = route_group_block(&record->routes);
    struct nlri nlri;

    route_bind_record(insert, record, sink->context->collector, &sink->json);
    if (record->type == EVENT_WINDOW_CHANGE)
        route_bind_grouping(insert, &record->routes, &sink->grouping);
    for (uint64_t sequence = record->sequence; nlri_next(&block, &nlri); sequence++) {
        route_bind_nlri(insert, record, sequence, &nlri, &sink->json);
        if (!run_insert(sink, insert, record, sequence, error))
            return false;
    }
    return true;
}

static bool begin(struct sqlite_sink *sink, struct error *error)
{
    return log_begin(&sink->file, error) && change_rows_begin(&sink->changes, error);
}

static bool insert_record(struct sqlite_sink *sink, const struct record *record,
                          struct error *error)
{
    bool has_rows = record->type != EVENT_ROUTE || record_is_purge(record);
    bool stored = (!sqlite3_get_autocommit(sink->file.db) || begin(sink, error)) &&
                  change_rows_take(&sink->changes, record, &sink->untended_rows, error);

    for (size_t i = 0; stored && has_rows && i < HISTORY_TABLE_COUNT; i++) {
        sqlite3_stmt *insert = sink->inserts[i];

        if (history_table_takes(&history_tables[i], record->type))
            stored = record_has_routes(record) ? insert_routes(sink, insert, record, error)
                                               : insert_event(sink, insert, record, error);
    }
    return stored;
}

static bool commit(struct sqlite_sink *sink, uint64_t position, struct error *error)
{
    const char *collector = sink->context->collector;
    char number[24], now[TIME_TEXT_SIZE];
    const char *parameters[] = {sink->context->outbox_id, collector, number, now, NULL};

    snprintf(number, sizeof number, "%" PRIu64, position);
    time_format(clock_now().wall_us, now);
    return history_file_query(&sink->file, "REPLACE INTO sink_cursors VALUES ($1, $2, $3, $4)",
                              parameters, NULL, error) &&
           log_commit(&sink->file, error);
}

static bool insert_batch(struct sqlite_sink *sink, const struct stored_batch *batch,
                         struct error *error)
{
    struct span span = span_of(batch, 1, &sink->filter);
    struct span_walk walk = {.span = &span};

    while (span_next(&walk))
        if (!insert_record(sink, &walk.record, error))
            return false;
    return true;
}

/* True if there are more to drop. */
static bool trim_changes(struct sqlite_sink *sink)
{
    struct error error;
    bool more;

    if (!change_rows_trim(&sink->changes, sink->options->max_changes,
                          2 * space_transaction_rows(&sink->space), &more, &error)) {
        space_warn(&sink->space, &error);
        return false;
    }
    return more;
}

static void tend_space(struct sqlite_sink *sink)
{
    sink->untended_rows = 0;
    if (sink->context->replaying)
        return;
    bool more = trim_changes(sink);
    sink->next_space_us = space_tend(&sink->space) || more ? 0 : monotonic_us() + SPACE_INTERVAL;
    usage_report(sink->context);
}

/* A backlog is committed in parts, with room made between them. */
static bool sqlite_write(void *opaque, const struct stored_batch *batches, size_t count,
                         struct error *error)
{
    struct sqlite_sink *sink = opaque;

    for (size_t i = 0; i < count; i++) {
        uint64_t enough_rows = space_transaction_rows(&sink->space);

        if (!insert_batch(sink, &batches[i], error))
            return false;
        if (sink->untended_rows < enough_rows && i + 1 < count)
            continue;
        if (!sqlite3_get_autocommit(sink->file.db) && !commit(sink, batches[i].position, error))
            return false;
        sink->context->note_progress(sink->context, 0);
        if (sink->untended_rows >= enough_rows)
            tend_space(sink);
    }
    sink->position = batches[count - 1].position;
    return true;
}

/* What was written counts as delivered only once the file is seen to be still in its place. */
static bool sqlite_poll(void *opaque, uint64_t *delivered, struct error *error)
{
    struct sqlite_sink *sink = opaque;

    if (!history_file_check_place(&sink->file, error))
        return false;
    *delivered = sink->position;
    if (!sink->context->replaying && monotonic_us() >= sink->next_expiry_us)
        sink->next_expiry_us =
            retention_step(&sink->file, sink->options, sink->space.predates_limits);
    if (monotonic_us() >= sink->next_space_us)
        tend_space(sink);
    return true;
}

static bool sqlite_close_stale(void *opaque, const struct open_items *open, struct error *error)
{
    struct sqlite_sink *sink = opaque;

    return stale_rows_close(&sink->file, open, error);
}

static const struct setting settings[] = {
    {.key = "enabled",
     .type = SETTING_BOOL,
     .offset = offsetof(struct sqlite_options, enabled),
     .preset = "true",
     .help = "Keep history in the data directory's " HISTORY_FILE ", unless PostgreSQL keeps it."},
    {.key = "retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct sqlite_options, retention_us),
     .preset = "30d",
     .help = "How long to keep history. 0 means for ever."},
    {.key = "statistics_retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct sqlite_options, statistics_retention_us),
     .preset = "auto",
     .help = "How long to keep statistics reports. 0 means for ever, and auto means 7d in a new "
             "history."},
    {.key = "max_size",
     .type = SETTING_BYTES,
     .offset = offsetof(struct sqlite_options, max_bytes),
     .preset = "auto",
     .help = "Beyond this size, drop the least valuable rows. 0 means no limit, and auto means 4G "
             "in a new history."},
    {.key = "min_free",
     .type = SETTING_BYTES,
     .offset = offsetof(struct sqlite_options, min_free_bytes),
     .preset = "auto",
     .help = "Drop rows to keep this much of the disk free. With auto, that is 1G, or an eighth of "
             "a smaller disk."},
    {.key = "route_history",
     .type = SETTING_BOOL,
     .offset = offsetof(struct sqlite_options, route_history),
     .preset = "true",
     .help = "Store each change of a route, so that past tables can be shown."},
    MAX_CHANGES_SETTING(struct sqlite_options),
    SINK_FILTER_SETTINGS(struct sqlite_options, "all"),
    {0},
};

const struct sink_driver sqlite_driver = {
    .name = "sqlite",
    .settings = settings,
    .write_bytes = 1 << 20,
    .keeps_cursor = true,
    .adjust_filter = sqlite_adjust_filter,
    .make_room = sqlite_make_room,
    .create = sqlite_create,
    .connect = sqlite_connect,
    .write = sqlite_write,
    .poll = sqlite_poll,
    .close_stale = sqlite_close_stale,
    .destroy = sqlite_destroy,
};
