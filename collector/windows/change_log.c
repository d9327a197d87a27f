#include "collector/windows/change_log.h"

#include <stdlib.h>
#include <sys/param.h>

#include "support/memory.h"

#define HISTORY_US (2 * LOOK_BACK_US)
#define TRIM_EVERY_US (5 * SECOND)

/* A log holds at most twice its table's paths, and this many entries more. */
enum { SPARE_ENTRIES = 1 << 20 };

/* It begins with the first route that finds none running, so quiet seconds cost nothing. */
struct second {
    int64_t began, last;
    uint64_t position;
    uint32_t generation; /* of the paths that were announced in it */
    uint32_t routes;     /* repeats too */
    uint32_t touched, added, removed, changed;
    bool accounted;
};

struct change_log {
    struct listener listener;
    struct table *table;
    struct buffer entries;     /* struct logged_change */
    uint64_t first, kept_from; /* positions: of the buffer's start, and of the first not released */
    struct buffer seconds;     /* struct second, oldest first */
    uint32_t untouched_below;  /* the generation of the surge's first second */
    bool surging;              /* a route has changed or gone in it */
    bool moved;                /* the present UPDATE has had an entry */
    uint32_t usual;            /* routes in a second of the table's trickle */
    struct list readers;
    struct timer trim_timer;
    struct job trim_job;
};

#define EACH_SECOND(second, log)                                                        \
    for (struct second * (second) = (struct second *)(log)->seconds.data;               \
         (second) && (uint8_t *)(second) < (log)->seconds.data + (log)->seconds.length; \
         (second)++)

static int64_t now_of(const struct change_log *log)
{
    return table_connection(log->table)->now;
}

uint64_t change_log_end(const struct change_log *log)
{
    return log->first + log->entries.length / sizeof(struct logged_change);
}

const struct logged_change *change_log_entry(const struct change_log *log, uint64_t position)
{
    if (position >= change_log_end(log))
        return NULL;
    return (const struct logged_change *)log->entries.data + (position - log->first);
}

const struct list *change_log_readers(const struct change_log *log)
{
    return &log->readers;
}

/* True once all before `position` are gone. */
static bool release_before(struct change_log *log, uint64_t position, size_t *budget)
{
    for (; log->kept_from < position; log->kept_from++, --*budget) {
        if (!*budget)
            return false;
        const struct logged_change *entry = change_log_entry(log, log->kept_from);
        table_release(log->table, entry->before.attributes);
        key_store_release(log->table->store.keys, entry->key);
    }
    buffer_consume(&log->entries, (log->kept_from - log->first) * sizeof(struct logged_change));
    log->first = log->kept_from;
    if (!log->entries.length)
        buffer_free(&log->entries);
    return true;
}

static bool is_in_surge(const struct change_log *log, const struct second *second)
{
    return !second->accounted && now_of(log) - second->began < LOOK_BACK_US;
}

static uint64_t first_needed(const struct change_log *log)
{
    uint64_t position = change_log_end(log);

    EACH_SECOND (second, log)
        if (now_of(log) - second->began <= LOOK_BACK_US + SECOND)
            position = MIN(position, second->position);
    LIST_EACH (struct log_reader, reader, &log->readers, link)
        position = MIN(position, reader->from);
    return position;
}

static void trim_step(struct job *job, size_t *budget)
{
    struct change_log *log = OWNER(job, struct change_log, trim_job);
    struct connection *connection = table_connection(log->table);
    size_t old = 0;

    if (!release_before(log, first_needed(log), budget))
        return;
    job_done(connection->router, job);
    EACH_SECOND (second, log)
        old += connection->now - second->began > HISTORY_US;
    buffer_consume(&log->seconds, old * sizeof(struct second));
    if (log->seconds.length)
        timer_set(&connection->timers, &log->trim_timer, connection->now + TRIM_EVERY_US);
    else
        buffer_free(&log->seconds);
}

static void on_trim_due(struct timer *timer)
{
    struct change_log *log = OWNER(timer, struct change_log, trim_timer);
    struct connection *connection = table_connection(log->table);

    job_start(connection->router, &log->trim_job, &connection->reporter, trim_step);
}

static void trim_soon(struct change_log *log)
{
    timer_hasten(&table_connection(log->table)->timers, &log->trim_timer,
                 now_of(log) + TRIM_EVERY_US);
}

static struct second *last_second(const struct change_log *log)
{
    return log->seconds.length ? (struct second *)(log->seconds.data + log->seconds.length) - 1
                               : NULL;
}

static void begin_second(struct change_log *log)
{
    struct second next = {.began = now_of(log),
                          .position = change_log_end(log),
                          .generation = table_mark(log->table)};

    buffer_put(&log->seconds, &next, sizeof next);
    log->untouched_below = next.generation;
    log->surging = false;
    EACH_SECOND (second, log) {
        if (!is_in_surge(log, second))
            continue;
        log->surging |= second->touched > 0;
        if (log->surging)
            log->untouched_below = MIN(log->untouched_below, second->generation);
    }
    trim_soon(log);
}

static void drop_all_entries(struct change_log *log)
{
    release_before(log, change_log_end(log), &(size_t){SIZE_MAX});
    EACH_SECOND (second, log)
        second->position = log->first;
    LIST_EACH (struct log_reader, reader, &log->readers, link) {
        reader->from = log->first;
        reader->overrun = true;
    }
}

static void append(struct change_log *log, const struct change *change)
{
    struct table *table = log->table;
    struct logged_change entry = {change->key, change->before};

    if (change->what == CHANGE_ADDED)
        entry.before = (struct path){.id = change->after.id, .has_id = change->after.has_id};
    else
        attribute_pool_retain(&table->store.rib->attributes, entry.before.attributes);
    key_store_retain(table->store.keys, entry.key);
    log->moved = true;
    buffer_put(&log->entries, &entry, sizeof entry);
    if (change_log_end(log) - log->first > 2 * (uint64_t)table->store.path_count + SPARE_ENTRIES)
        drop_all_entries(log);
}

/* It has not come or changed since the surge began. A repeat gives a path the present generation,
 * so an untouched one is tagged then. */
static bool is_untouched(const struct change_log *log, struct path path)
{
    return path.generation < log->untouched_below || path_is_tagged(path);
}

static void count(struct change_log *log, struct second *second, const struct change *change)
{
    second->last = now_of(log);
    second->routes++;
    second->added += !change->was_live;
    if (!change->was_live)
        return;
    if (change->what == CHANGE_REPEATED) {
        if (is_untouched(log, change->before))
            table_tag(log->table, change->key, change->after);
        return;
    }
    second->removed += change->what == CHANGE_REMOVED;
    second->changed += change->what == CHANGE_CHANGED;
    second->touched += is_untouched(log, change->before);
    log->surging = true;
}

static void on_change(struct listener *listener, const struct change *change)
{
    struct change_log *log = OWNER(listener, struct change_log, listener);
    bool from_router = change->was_live || change->after.attributes; /* else it is `missing` */

    if (from_router && last_second(log))
        count(log, last_second(log), change);
    if (change->what == CHANGE_REPEATED)
        return;
    if (log->readers.count || log->surging || !log->table->session.dumping)
        append(log, change);
}

static void begin_update(struct change_log *log)
{
    const struct second *last = last_second(log);

    log->moved = false;
    log->listener.skips_dump = !log->readers.count;
    log->listener.on_change = log->readers.count || log->table->session.settled ? on_change : NULL;
    if (log->listener.on_change &&
        (!last || last->accounted || now_of(log) - last->began >= SECOND))
        begin_second(log);
}

static void free_log(struct change_log *log)
{
    drop_all_entries(log);
    timer_cancel(&table_connection(log->table)->timers, &log->trim_timer);
    table_unlisten(log->table, &log->listener);
    buffer_free(&log->seconds);
    free(log);
}

static void on_news(struct listener *listener, enum news news)
{
    struct change_log *log = OWNER(listener, struct change_log, listener);

    if (news == NEWS_ANNOUNCEMENTS || news == NEWS_WITHDRAWALS || news == NEWS_DUMP_EXPECTED)
        begin_update(log);
    else if (news == NEWS_WINDOWS_ENDED)
        LIST_EACH (struct log_reader, reader, &log->readers, link)
            reader->on_ending(reader);
    else if (news == NEWS_CLOSED)
        free_log(log);
}

struct change_log *change_log_of(struct table *table)
{
    struct listener *listener = table_listener(table, on_news);

    if (listener)
        return OWNER(listener, struct change_log, listener);

    struct change_log *log = must_calloc(1, sizeof *log);
    log->listener.on_news = on_news;
    log->table = table;
    log->trim_timer.fire = on_trim_due;
    table_listen(table, &log->listener);
    return log;
}

/* The second busiest of the seconds before, so that one spike does not pass for the trickle. While
 * an earlier window's seconds are among them, the last estimate stands. */
static void learn_trickle(struct change_log *log, int64_t until)
{
    uint32_t most = 0, next = 0;

    EACH_SECOND (second, log) {
        if (second->began >= until)
            break;
        if (second->accounted)
            return;
        next = MAX(next, MIN(most, second->routes));
        most = MAX(most, second->routes);
    }
    log->usual = MIN(next, table_paths(log->table) / 20 + 1);
}

void change_log_read(struct change_log *log, struct log_reader *reader, int64_t since)
{
    if (!log->readers.count)
        learn_trickle(log, since);
    reader->log = log;
    reader->from = change_log_end(log);
    reader->busy_at = since;
    if (reader->looks_back)
        EACH_SECOND (second, log)
            if (second->last >= since && !second->accounted)
                reader->from = MAX(MIN(reader->from, second->position), log->kept_from);
    list_append(&log->readers, &reader->link);
    begin_update(log);
}

/* The most routes in a second that are still a trickle. A small tail of a large surge is one too.
 */
static uint32_t trickle_limit(const struct log_reader *reader)
{
    uint32_t paths = table_paths(reader->log->table);
    uint32_t usual = 2 * reader->log->usual + MIN(MAX(paths / 500, 1), 50);

    return MAX(usual, MIN(reader->peak / 20, MIN(paths / 100, 200)));
}

int64_t change_log_busy_at(struct log_reader *reader)
{
    EACH_SECOND (second, reader->log) {
        if (second->last < reader->busy_at)
            continue;
        reader->peak = MAX(reader->peak, second->routes);
        if (second->routes > trickle_limit(reader))
            reader->busy_at = second->last;
    }
    return reader->busy_at;
}

void change_log_leave(struct log_reader *reader)
{
    list_remove(&reader->log->readers, &reader->link);
    trim_soon(reader->log);
    reader->log = NULL;
}

bool change_log_has_moved(const struct change_log *log)
{
    return log->moved;
}

struct surge change_log_surge(const struct change_log *log)
{
    struct surge surge = {.began = now_of(log)};
    const struct second *before = NULL;

    EACH_SECOND (second, log) {
        if (!is_in_surge(log, second))
            continue;
        surge.touched += second->touched;
        surge.added += second->added;
        surge.removed += second->removed;
        surge.changed += second->changed;
    }
    /* Its first routes may have fallen into the end of the second before. */
    EACH_SECOND (second, log) {
        if (!is_in_surge(log, second))
            continue;
        if (second->touched + second->added > (surge.touched + surge.added) / 20) {
            bool adjoins = before && second->began - before->last < SECOND / 10;
            surge.began = adjoins ? before->began : second->began;
            break;
        }
        before = second;
    }
    return surge;
}

void change_log_account(struct change_log *log)
{
    EACH_SECOND (second, log)
        second->accounted = true;
}
