/* Each write is a transaction that also moves this outbox's cursor in sink_cursors. After any
 * failure, a lost reply to COMMIT included, connect() reads from there what was really stored. That
 * also shows what a failover or a restore has taken back, which delivery then sends again. Between
 * writes, poll() renews the cursor, removes expired rows and ends rows that were left open. */
#include "sinks/postgres/postgres.h"

#include <stdlib.h>

#include "sinks/postgres/hosts.h"
#include "sinks/postgres/retention.h"
#include "sinks/postgres/schema.h"
#include "sinks/postgres/stale.h"
#include "sinks/postgres/store.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define HOST_TIMEOUT (5 * SECOND)

enum { HISTORY_AUTO, HISTORY_NO, HISTORY_YES };
static const char *const history_choices[] = {"auto", "no", "yes", NULL};

struct postgres {
    const struct postgres_options *options;
    const struct sink_context *context;
    struct event_filter filter;
    struct pg pg;
    struct pg_cursor cursor;
    struct store store;
    struct pg_retention retention;
    struct stale_rows stale;
};

static bool is_abandoned(void *opaque)
{
    const struct postgres *sink = opaque;

    return atomic_load(sink->context->abandon);
}

/* Whoever turned route events off to keep the database small must not get whole tables instead. */
unsigned postgres_history_views(const struct postgres_options *options)
{
    return route_history_views(options->route_history == HISTORY_AUTO
                                   ? options->route_events
                                   : options->route_history == HISTORY_YES,
                               &options->filter);
}

static void postgres_adjust_filter(const void *opaque, struct event_filter *filter)
{
    const struct postgres_options *options = opaque;
    bool keeps_history = postgres_history_views(options);

    filter->only_purges = !options->route_events && !keeps_history;
    filter->types |= keeps_history ? ROUTE_HISTORY_TYPES : 0;
    filter->types |= filter->types ? 1U << EVENT_SAMPLE : 0;
}

static void *postgres_create(const void *opaque, const struct sink_context *context,
                             struct error *error)
{
    const struct postgres_options *options = opaque;

    if (!pg_check_uri(options->uri, error))
        return NULL;

    struct postgres *sink = must_calloc(1, sizeof *sink);
    struct pg *pg = &sink->pg;
    sink->options = options;
    sink->context = context;
    sink->filter = options->filter;
    postgres_adjust_filter(options, &sink->filter);
    *pg = (struct pg){.timeout_us = options->timeout_us,
                      .host_timeout_us = HOST_TIMEOUT,
                      .abandoned = is_abandoned,
                      .context = sink};
    sink->cursor = (struct pg_cursor){.pg = pg, .context = context};
    sink->store = (struct store){.pg = pg,
                                 .context = context,
                                 .filter = &sink->filter,
                                 .cursor = &sink->cursor,
                                 .loader = {.pg = pg,
                                            .collector = context->collector,
                                            .route_events = options->route_events},
                                 .step = UINT64_MAX};
    route_history_init(&sink->store.loader.history, pg, context->collector,
                       postgres_history_views(options), options->filter.repeats);
    sink->retention = (struct pg_retention){.pg = pg, .options = options};
    sink->stale = (struct stale_rows){.pg = pg, .context = context};
    return sink;
}

static void postgres_destroy(void *opaque)
{
    struct postgres *sink = opaque;

    pg_close(&sink->pg);
    loader_free(&sink->store.loader);
    stale_rows_forget(&sink->stale);
    free(sink);
}

/* Closing at once frees the locks of a failed transaction. */
static bool close_unless(struct postgres *sink, bool succeeded)
{
    if (!succeeded)
        pg_close(&sink->pg);
    return succeeded;
}

static bool expire(struct postgres *sink, struct error *error)
{
    return sink->context->replaying || pg_retention_run(&sink->retention, error);
}

/* While `serve` waits for a GRANT its events are safe in the outbox. A replay has no cause to wait.
 */
static bool prepare_to_write(struct postgres *sink, unsigned version, bool *fatal,
                             struct error *error)
{
    struct pg *pg = &sink->pg;
    bool denied = false;
    bool ready = pg_cursor_end_abandoned(&sink->cursor, error) &&
                 pg_migrate(pg, version, &denied, error) &&
                 pg_check_rights(pg, sink->options->route_events, &denied, error) &&
                 loader_prepare(&sink->store.loader, error) && pg_cursor_read(&sink->cursor, error);

    *fatal = denied && sink->context->replaying;
    return ready;
}

/* Retention runs here too, whatever else has failed. On a full disk no write succeeds, so poll() is
 * never reached, and only retention can make room. */
static bool postgres_connect(void *opaque, uint64_t *position, bool *fatal, struct error *error)
{
    struct postgres *sink = opaque;
    struct pg *pg = &sink->pg;
    struct error ignored;
    unsigned version;

    stale_rows_forget(&sink->stale);
    if (!pg_open(pg, sink->options->uri, error) || !pg_check_primary(pg, error) ||
        !pg_check_schema(pg, &version, fatal, error))
        return close_unless(sink, false);
    if (!prepare_to_write(sink, version, fatal, error)) {
        if (version && pg_roll_back(pg))
            expire(sink, &ignored);
        return close_unless(sink, false);
    }
    *position = sink->cursor.position;
    return expire(sink, error);
}

static bool postgres_write(void *opaque, const struct stored_batch *batches, size_t count,
                           struct error *error)
{
    struct postgres *sink = opaque;

    return close_unless(sink, store_write(&sink->store, batches, count, error));
}

static bool postgres_poll(void *opaque, uint64_t *delivered, struct error *error)
{
    struct postgres *sink = opaque;

    *delivered = sink->cursor.position;
    return close_unless(sink, pg_check_idle(&sink->pg, error) &&
                                  pg_cursor_renew(&sink->cursor, error) &&
                                  stale_rows_end(&sink->stale, error) && expire(sink, error));
}

static bool postgres_close_stale(void *opaque, const struct open_items *open, struct error *error)
{
    struct postgres *sink = opaque;

    return close_unless(sink, stale_rows_find(&sink->stale, open, error) &&
                                  stale_rows_end(&sink->stale, error));
}

bool postgres_migrate(const struct postgres_options *options, struct error *error)
{
    struct pg pg = {.timeout_us = options->timeout_us, .host_timeout_us = HOST_TIMEOUT};
    unsigned version;
    bool fatal, denied;
    bool migrated = pg_open(&pg, options->uri, error) && pg_check_primary(&pg, error) &&
                    pg_check_schema(&pg, &version, &fatal, error) &&
                    pg_migrate(&pg, version, &denied, error);

    if (migrated && version == history_latest_version("postgres"))
        log_info("postgres: the schema is at version %u already", version);
    pg_close(&pg);
    return migrated;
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
     .help = "Store every route event. Purged routes are stored even if this is off."},
    {.key = "retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, retention_us),
     .preset = "90d",
     .help = "How long to keep history. 0 means for ever."},
    {.key = "route_retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, route_retention_us),
     .preset = "7d",
     .help = "How long to keep route events. They are dropped a day at a time. 0 means for ever."},
    {.key = "statistics_retention",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, statistics_retention_us),
     .preset = "auto",
     .help = "How long to keep statistics reports. 0 means for ever, and auto means 7d in a new "
             "database."},
    {.key = "timeout",
     .type = SETTING_DURATION,
     .offset = offsetof(struct postgres_options, timeout_us),
     .preset = "30",
     .help = "Reconnect when the server has been silent for this long.",
     .minimum = 100 * MILLISECOND},
    {.key = "route_history",
     .type = SETTING_CHOICE,
     .offset = offsetof(struct postgres_options, route_history),
     .preset = "auto",
     .choices = history_choices,
     .help = "Store the routing tables and each change of a route. With auto, this follows "
             "route_events."},
    MAX_CHANGES_SETTING(struct postgres_options),
    SINK_FILTER_SETTINGS(struct postgres_options, "all"),
    {0},
};

const struct sink_driver postgres_driver = {
    .name = "postgres",
    .settings = settings,
    .keeps_cursor = true,
    .adjust_filter = postgres_adjust_filter,
    .create = postgres_create,
    .connect = postgres_connect,
    .write = postgres_write,
    .poll = postgres_poll,
    .close_stale = postgres_close_stale,
    .destroy = postgres_destroy,
};
