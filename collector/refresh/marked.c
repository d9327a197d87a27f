#include "collector/refresh/marked.h"

#include <stdlib.h>
#include <sys/param.h>

#include "support/memory.h"

/* Fewer additions than this say nothing against a table. */
enum { LEAST_TO_DISPROVE = 10 };

static bool was_monitored_before(const struct marked_window *marked, uint32_t key)
{
    const struct table *table = marked->set->table;
    const struct table *monitored =
        table_find_live(table->peer, table->family, marked->monitored_view);
    struct path_walk own = path_store_paths(&table->store, key);
    struct path path;

    /* A further path of a known prefix is news that monitoring may not be able to show. */
    if (!monitored || !path_next(&own, &path) || path_next(&own, &path))
        return false;
    for (struct path_walk paths = path_store_paths(&monitored->store, key);
         path_next(&paths, &path);)
        if (table_path_is_live(monitored, path) && path.generation < marked->monitored_generation)
            return true;
    return false;
}

static void disprove(struct marked_window *marked)
{
    marked->window.exact = false;
    table_doubt(marked->set->table);
}

/* If the router had a route that the table lacked, the table was not whole. Monitoring lags, so a
 * route that was withdrawn in this very window proves nothing. */
static void count_in(struct indexed_scope *indexed, void *context)
{
    struct marked_window *marked = OWNER(indexed, struct marked_window, indexed);
    struct window *window = &marked->window;
    const struct change *change = context;

    if (!window_count(window, change))
        return;
    window_note_progress(window);
    if (!change->was_live && window->exact && was_monitored_before(marked, change->key) &&
        ++marked->already_monitored > window->counts.withdrawn)
        disprove(marked);
}

static void on_change(struct listener *listener, const struct change *change)
{
    struct marked_windows *set = OWNER(listener, struct marked_windows, listener);

    if (set->scopes.entry_count)
        scope_index_search(&set->scopes, change->nlri, count_in, (void *)change);
}

static void on_news(struct listener *listener, enum news news)
{
    if (news == NEWS_CLOSED)
        table_unlisten(OWNER(listener, struct marked_windows, listener)->table, listener);
}

void marked_windows_init(struct marked_windows *set, struct table *table)
{
    *set = (struct marked_windows){.listener = {.on_change = on_change, .on_news = on_news},
                                   .table = table};
    table_listen(table, &set->listener);
}

struct marked_window *marked_window_find(const struct marked_windows *set, uint16_t refresh_id)
{
    LIST_EACH (struct marked_window, marked, &set->open, link)
        if (marked->refresh_id == refresh_id)
            return marked;
    return NULL;
}

static void interrupt(struct window *window, enum outcome outcome)
{
    marked_window_end(OWNER(window, struct marked_window, window), outcome);
}

/* The draft, 10: each later BoRR restarts the upper bound. */
static int64_t check(struct window *window)
{
    const struct marked_window *marked = OWNER(window, struct marked_window, window);
    /* Its EoRR may have been among messages that were lost. */
    int64_t due = marked->losses_at_borr == window_connection(window)->losses
                      ? window_watch_for_stall(window, ALERT_STALLED_EORR)
                      : NEVER;
    int64_t expires_at = marked->set->last_borr_at + window_policy(window)->expire_after_us;

    if (expires_at > window_connection(window)->now)
        return MIN(due, expires_at);
    interrupt(window, OUTCOME_EXPIRED);
    return WINDOW_ENDED;
}

struct marked_window *marked_window_new(struct marked_windows *set, uint16_t refresh_id,
                                        struct selection *selection)
{
    static const struct window_class class = {check, interrupt};
    struct marked_window *marked = must_calloc(1, sizeof *marked);

    window_init(&marked->window, set->table, refresh_id ? WINDOW_OPTIONS : WINDOW_ENHANCED, &class,
                selection);
    marked->set = set;
    marked->refresh_id = refresh_id;
    marked->losses_at_borr = table_connection(set->table)->losses;
    set->last_borr_at = marked->window.started.now;
    list_append(&set->open, &marked->link);
    return marked;
}

void marked_window_publish(struct marked_window *marked, uint64_t routes_before)
{
    struct window *window = &marked->window;
    struct table *monitored = table_monitored(marked->set->table);

    if (monitored) {
        marked->monitored_view = monitored->view;
        marked->monitored_generation = table_mark(monitored);
    }
    window_start_counting(window, routes_before);
    scope_index_add(&marked->set->scopes, &marked->indexed, &window->selection.scope);
    window->effects = effects_begin(marked->set->table, window->kind, &window->selection.scope,
                                    window->started.now);
    window_publish(window);
}

/* A refresh that more than doubles a table speaks against a dump whose start went unseen. */
void marked_window_stop(struct marked_window *marked)
{
    const struct window_counts *counts = &marked->window.counts;

    scope_index_remove(&marked->set->scopes, &marked->indexed);
    if (marked->set->table->session.wholeness == WHOLE_ASSUMED &&
        counts->added > MAX(counts->routes_before, LEAST_TO_DISPROVE))
        disprove(marked);
}

void marked_window_end(struct marked_window *marked, enum outcome outcome)
{
    struct connection *connection = window_connection(&marked->window);

    marked_window_stop(marked);
    list_remove(&marked->set->open, &marked->link);
    connection->reporter.tally.refreshes[outcome]++;
    window_end(&marked->window, outcome, connection_stamp(connection));
    free(marked);
}
