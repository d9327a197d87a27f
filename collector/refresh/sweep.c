#include "collector/refresh/sweep.h"

#include <stdlib.h>

#include "collector/refresh/mass_purge.h"
#include "collector/refresh/survivors.h"
#include "support/memory.h"

/* A purge costs about this many times what a look at a route does. */
enum { PURGE_COST = 4 };

struct sweep {
    struct job job;
    struct window *window;
    struct walk walk;
    const struct table *source; /* to fill from */
    uint64_t table_paths;       /* before the purge */
    struct buffer nlri;
    struct survivors *survivors;
};

static struct sweep *start(struct window *window, void (*step)(struct job *, size_t *))
{
    struct sweep *sweep = must_calloc(1, sizeof *sweep);

    sweep->window = window;
    job_start(window_feed(window), &sweep->job, step);
    return sweep;
}

static void finish(struct sweep *sweep)
{
    job_done(window_feed(sweep->window), &sweep->job);
    walk_free(&sweep->walk);
    buffer_free(&sweep->nlri);
    free(sweep);
}

static uint32_t next_key(struct sweep *sweep, const struct table *table, size_t *budget)
{
    return walk_next(&sweep->walk, table, &sweep->window->selection.scope, budget);
}

static void count_step(struct job *job, size_t *budget)
{
    struct sweep *sweep = OWNER(job, struct sweep, job);
    struct window *window = sweep->window;
    const struct table *table = &window->view->table;
    uint64_t *count = &window->counts.routes_before;
    struct path path;

    if (window->selection.scope.whole_family) {
        *count = table->path_count;
    } else {
        for (uint32_t key; (key = next_key(sweep, table, budget)) != NO_KEY;)
            for (struct path_walk paths = table_paths(table, key); path_next(&paths, &path);)
                ++*count;
        if (!sweep->walk.done)
            return;
    }
    finish(sweep);
    window_start_counting(window, *count);
    window_publish(window);
}

static void fill_step(struct job *job, size_t *budget)
{
    struct sweep *sweep = OWNER(job, struct sweep, job);
    struct peer_view *view = sweep->window->view;
    struct path path;

    for (uint32_t key; (key = next_key(sweep, sweep->source, budget)) != NO_KEY;) {
        if (table_has(&view->table, key))
            continue;
        for (struct path_walk paths = table_paths(sweep->source, key); path_next(&paths, &path);) {
            view_borrow(view, key, path);
            budget_spend(budget, 1);
        }
    }
    if (sweep->walk.done) {
        walk_free(&sweep->walk);
        job->step = count_step;
    }
}

void sweep_open(struct window *window)
{
    const struct peer_view *source =
        window->view->had_baseline ? NULL : view_monitored(window->view);

    start(window, source ? fill_step : count_step)->source = source ? &source->table : NULL;
}

static void report_purge(struct sweep *sweep, const struct nlri *nlri, struct path path)
{
    struct peer_view *view = sweep->window->view;

    sweep->nlri.length = 0;
    nlri_put_withdrawal(view->class, nlri, &sweep->nlri);
    event_routes(view->about.feed, view->about.subject,
                 &(struct route_group){.action = ROUTE_PURGE,
                                       .view = view->name,
                                       .family = view->family,
                                       .add_path = path.has_id,
                                       .count = 1,
                                       .window = sweep->window->number,
                                       .attributes = attribute_pool_get(
                                           &view->table.rib->attributes, path.attributes),
                                       .nlri = cursor_of(sweep->nlri.data, sweep->nlri.length)});
}

static void purge_key(struct sweep *sweep, uint32_t key, size_t *budget)
{
    struct window *window = sweep->window;
    struct peer_view *view = window->view;
    struct path path;
    struct nlri nlri;

    key_store_retain(view->table.keys, key);
    for (struct path_walk paths = table_paths(&view->table, key); path_next(&paths, &path);) {
        if (!window_is_stale(window, path))
            continue;
        table_nlri(&view->table, key, &nlri);
        path_to_nlri(path, &nlri);
        report_purge(sweep, &nlri, path);
        view_remove(view, key, &nlri, path);
        if (sweep->survivors)
            survivors_note_purge(sweep->survivors, key);
        window->counts.purged++;
        budget_spend(budget, PURGE_COST);
    }
    key_store_release(view->table.keys, key);
}

static void complete(struct window *window, uint64_t table_paths, struct survivors *survivors)
{
    struct peer_view *view = window->view;
    uint64_t number = window->number, purged = window->counts.purged;

    if (window->selection.scope.whole_family && window_has_counts(window) &&
        !window_had_loss(window)) {
        view->truncated = window->refusals_at_start != view->refusals;
        view_mark_whole(view);
    }
    window_end(window, OUTCOME_COMPLETED, feed_stamp(view->about.feed));
    mass_purge_check(view, number, purged, table_paths);
    if (survivors)
        survivors_watch(survivors);
}

static void purge_step(struct job *job, size_t *budget)
{
    struct sweep *sweep = OWNER(job, struct sweep, job);
    struct window *window = sweep->window;

    while (window->counts.purged < window->counts.stale && !sweep->walk.done) {
        uint32_t key = next_key(sweep, &window->view->table, budget);
        if (key != NO_KEY)
            purge_key(sweep, key, budget);
        else if (!sweep->walk.done)
            return;
    }
    uint64_t table_paths = sweep->table_paths;
    struct survivors *survivors = sweep->survivors;
    finish(sweep);
    complete(window, table_paths, survivors);
}

void sweep_close(struct window *window)
{
    window_stop_counting(window);
    if (window->selection.ambiguous) /* Nobody can tell what the receiver purges now. */
        view_mark_doubtful(window->view);
    /* After a loss, a route that looks stale may have been sent again unseen. */
    if (!window->counts.stale || !window_has_counts(window) || window_had_loss(window)) {
        complete(window, 0, NULL);
        return;
    }
    struct sweep *sweep = start(window, purge_step);
    sweep->walk.older_than = window->generation;
    sweep->table_paths = window->view->table.path_count;
    sweep->survivors = survivors_create(window);
}
