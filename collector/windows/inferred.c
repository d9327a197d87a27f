#include "collector/windows/inferred.h"

#include <stdlib.h>

#include "collector/report/route_list.h"
#include "collector/windows/window.h"
#include "support/memory.h"

/* A burst keeps going while it repeats a hundredth of the table, or this many, in each gap. */
enum { LEAST_PER_GAP = 3, PACE_DIVISOR = 100 };
/* One that adds more than a quarter of the table is a dump. */
enum { GROWTH_DIVISOR = 4 };

struct burst {
    struct window window;
    struct inferred *inferred;
    int64_t paced_at;         /* when it last kept its pace, */
    uint64_t paced_refreshed; /* and its count then */
};

struct inferred {
    struct listener listener;
    struct table *table;
    struct burst *burst; /* or NULL */
};

static void forget(struct burst *burst)
{
    burst->inferred->burst = NULL;
    free(burst);
}

/* Drops a burst that is no window yet. */
static void abandon(struct inferred *inferred)
{
    if (!inferred->burst || inferred->burst->window.number)
        return;
    window_discard(&inferred->burst->window);
    forget(inferred->burst);
}

static void list_stale_routes(const struct window *window, struct buffer *list)
{
    const struct table *table = window_table(window);
    uint64_t left =
        window->counts.stale < MAX_LISTED_ROUTES ? window->counts.stale : MAX_LISTED_ROUTES;
    struct walk walk = {.older_than = window->generation};
    size_t budget = SIZE_MAX; /* it passes fresh routes a page at a time */
    struct path path;
    struct nlri nlri;

    for (uint32_t key; left && (key = walk_next(&walk, &table->store, &window->selection.scope,
                                                &budget)) != NO_KEY;) {
        for (struct path_walk paths = path_store_paths(&table->store, key);
             left && path_next(&paths, &path);) {
            if (!window_is_stale(window, path))
                continue;
            path_store_nlri(&table->store, key, &nlri);
            path_to_nlri(path, &nlri);
            route_list_add(list, table->class, &nlri);
            left--;
        }
    }
    walk_free(&walk);
}

static void end(struct window *window, enum outcome outcome)
{
    struct buffer stale_routes = {0};

    list_stale_routes(window, &stale_routes);
    window->stale_routes = &stale_routes;
    /* With nothing left to repeat, it was over before whatever ends it now. */
    window_end(window, window->counts.stale ? outcome : OUTCOME_COMPLETED, window->last_progress);
    buffer_free(&stale_routes);
    forget(OWNER(window, struct burst, window));
}

static int64_t check(struct window *window)
{
    struct burst *burst = OWNER(window, struct burst, window);
    int64_t due = burst->paced_at + window_policy(window)->inferred_gap_us;

    if (due > window_connection(window)->now)
        return due;
    if (window->number)
        end(window, OUTCOME_COMPLETED);
    else
        abandon(burst->inferred);
    return WINDOW_ENDED;
}

static const struct window_class class = {check, end};

static void suspect(struct inferred *inferred, const struct change *repeat)
{
    struct table *table = inferred->table;
    struct burst *burst = inferred->burst = must_calloc(1, sizeof *burst);
    struct window *window = &burst->window;

    window_init(window, table, WINDOW_INFERRED, &class, NULL);
    burst->inferred = inferred;
    burst->paced_at = window->started.now;
    window->effects = effects_begin(table, WINDOW_INFERRED, &window->selection.scope,
                                    window->started.now - SECOND / 10);
    window_start_counting(window, table_paths(table));
    table_put_quietly(table, repeat->key, repeat->after); /* again, in the burst's generation */
}

static void on_change(struct listener *listener, const struct change *change)
{
    struct inferred *inferred = OWNER(listener, struct inferred, listener);
    bool resent = change->was_live && change->after.attributes;

    if (!inferred->burst && resent && change->what == CHANGE_REPEATED &&
        inferred->table->session.settled)
        suspect(inferred, change);
    /* Other churn must not stretch it. */
    if (inferred->burst && window_count(&inferred->burst->window, change) && resent)
        window_note_progress(&inferred->burst->window);
}

static void begin_update(struct inferred *inferred)
{
    const struct table *table = inferred->table;
    const struct connection *connection = table_connection(table);
    const struct peer_policy *policy = &table->peer->policy;
    bool mirrored = connection->mirrors[DIRECTION_IN] || connection->mirrors[DIRECTION_OUT];
    /* One refresh shows before and after policy, and is one window. */
    bool may_infer = !mirrored && policy->infer_windows &&
                     table_paths(table) >= policy->inferred_minimum &&
                     table_monitored(table) == table;

    if (mirrored)
        abandon(inferred);
    inferred->listener.on_change = may_infer || inferred->burst ? on_change : NULL;
}

static void judge(struct burst *burst)
{
    struct window *window = &burst->window;
    const struct window_counts *counts = &window->counts;
    uint64_t gained = counts->refreshed - burst->paced_refreshed;
    double unchanged = (double)(counts->refreshed - counts->changed);

    if (gained >= LEAST_PER_GAP && gained >= counts->routes_before / PACE_DIVISOR) {
        burst->paced_at = window->last_progress.now;
        burst->paced_refreshed = counts->refreshed;
    }
    if (window->number)
        return;
    if (counts->added > counts->routes_before / GROWTH_DIVISOR)
        abandon(burst->inferred);
    else if (unchanged >= window_policy(window)->inferred_share * (double)counts->routes_before)
        window_publish(window);
}

static void on_news(struct listener *listener, enum news news)
{
    struct inferred *inferred = OWNER(listener, struct inferred, listener);

    if (news == NEWS_ANNOUNCEMENTS || news == NEWS_WITHDRAWALS) {
        begin_update(inferred);
    } else if (news == NEWS_UPDATE_OVER && inferred->burst) {
        judge(inferred->burst);
    } else if (news == NEWS_DUMP_EXPECTED || news == NEWS_ENDING) {
        abandon(inferred);
    } else if (news == NEWS_CLOSED) {
        table_unlisten(inferred->table, listener);
        free(inferred);
    }
}

void inferred_watch(struct table *table)
{
    struct inferred *inferred = must_calloc(1, sizeof *inferred);

    *inferred =
        (struct inferred){.listener = {.on_news = on_news, .skips_dump = true}, .table = table};
    table_listen(table, &inferred->listener);
}
