/* A write that holds history is one transaction, which also moves the cursor in sink_cursors.
 * One that holds only plain routes does not touch the file. */
#include "sinks/sqlite/sqlite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "sinks/history/span.h"
#include "sinks/sqlite/database.h"
#include "sinks/sqlite/purges.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

struct sqlite_sink {
    const struct sqlite_options *options;
    const struct sink_context *context;
    struct history_file file;
    struct buffer json;
    uint64_t position;
    int64_t next_expiry_us;
};

static void *sqlite_create(const void *options, const struct sink_context *context,
                           struct error *error)
{
    struct sqlite_sink *sink = must_calloc(1, sizeof *sink);

    (void)error;
    sink->options = options;
    sink->context = sink->file.context = context;
    return sink;
}

static void sqlite_destroy(void *opaque)
{
    struct sqlite_sink *sink = opaque;

    history_file_close(&sink->file);
    buffer_free(&sink->json);
    free(sink);
}

static bool sqlite_connect(void *opaque, uint64_t *position, bool *fatal, struct error *error)
{
    struct sqlite_sink *sink = opaque;
    const char *parameters[] = {sink->context->outbox_id, NULL};
    uint64_t stored = 0;

    if (!history_file_open(&sink->file, fatal, error) ||
        !history_file_query(&sink->file, "SELECT position FROM sink_cursors WHERE outbox_id = $1",
                            parameters, &stored, error)) {
        history_file_close(&sink->file);
        return false;
    }
    sink->position = *position = MAX(stored, *position);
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

static bool insert_purges(struct sqlite_sink *sink, sqlite3_stmt *insert,
                          const struct record *record, struct error *error)
{
    struct nlri_block block = route_group_block(&record->routes);
    struct nlri nlri;

    purge_bind_record(insert, record, sink->context->collector, &sink->json);
    for (uint64_t sequence = record->sequence; nlri_next(&block, &nlri); sequence++) {
        purge_bind_route(insert, record, sequence, &nlri, &sink->json);
        if (!run_insert(sink, insert, record, sequence, error))
            return false;
    }
    return true;
}

static bool insert_record(struct sqlite_sink *sink, const struct record *record,
                          struct error *error)
{
    bool stored = !sqlite3_get_autocommit(sink->file.db) ||
                  history_file_script(&sink->file, "BEGIN IMMEDIATE", error);

    for (size_t i = 0; stored && i < HISTORY_TABLE_COUNT; i++) {
        sqlite3_stmt *insert = sink->file.inserts[i];

        if (history_table_takes(&history_tables[i], record->type))
            stored = record_is_purge(record) ? insert_purges(sink, insert, record, error)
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
           history_file_script(&sink->file, "COMMIT", error);
}

static bool sqlite_write(void *opaque, const struct stored_batch *batches, size_t count,
                         struct error *error)
{
    struct sqlite_sink *sink = opaque;
    struct span span = span_of(batches, count, &sink->options->filter);
    struct span_walk walk = {.span = &span};
    uint64_t position = batches[count - 1].position;

    while (span_next(&walk)) {
        bool is_history = walk.record.type != EVENT_ROUTE || record_is_purge(&walk.record);

        if (is_history && !insert_record(sink, &walk.record, error))
            return false;
    }
    if (!sqlite3_get_autocommit(sink->file.db) && !commit(sink, position, error))
        return false;
    sink->position = position;
    return true;
}

static bool expire_rows(struct sqlite_sink *sink, const struct history_table *table,
                        struct error *error)
{
    char cutoff[TIME_TEXT_SIZE];
    const char *parameters[] = {cutoff, NULL};
    char *sql =
        must_format("DELETE FROM %s WHERE rowid IN (SELECT rowid FROM %s WHERE %s LIMIT %d)",
                    table->name, table->name, table->expired, EXPIRY_STEP_ROWS);

    time_format(clock_now().wall_us - sink->options->retention_us, cutoff);
    bool done = history_file_query(&sink->file, sql, parameters, NULL, error);
    free(sql);
    return done;
}

/* A failure here is no reason to stop storing events. */
static void expire(struct sqlite_sink *sink)
{
    struct error error;

    sink->next_expiry_us = history_next_expiry(sink->options->retention_us);
    for (size_t i = 0; i < HISTORY_TABLE_COUNT; i++) {
        if (!expire_rows(sink, &history_tables[i], &error)) {
            log_warning("sqlite: cannot remove expired rows: %s", error.message);
            return;
        }
        if (sqlite3_changes(sink->file.db) == EXPIRY_STEP_ROWS)
            sink->next_expiry_us = 0;
    }
}

static bool sqlite_poll(void *opaque, uint64_t *delivered, struct error *error)
{
    struct sqlite_sink *sink = opaque;

    (void)error;
    *delivered = sink->position;
    if (sink->options->retention_us && !sink->context->replaying &&
        monotonic_us() >= sink->next_expiry_us)
        expire(sink);
    return true;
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
     .help = "How long to keep history; 0 is for ever."},
    SINK_FILTER_SETTINGS(struct sqlite_options, "all"),
    {0},
};

static bool sqlite_takes_only_purges(const void *options)
{
    (void)options;
    return true;
}

const struct sink_driver sqlite_driver = {
    .name = "sqlite",
    .settings = settings,
    .takes_only_purges = sqlite_takes_only_purges,
    .create = sqlite_create,
    .connect = sqlite_connect,
    .write = sqlite_write,
    .poll = sqlite_poll,
    .destroy = sqlite_destroy,
};
