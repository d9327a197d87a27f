#include "collector/refresh/sweep.h"

#include <stdlib.h>

#include "collector/model/former.h"
#include "collector/refresh/mass_purge.h"
#include "collector/refresh/survivors.h"
#include "support/memory.h"

/* A purge costs about this many times what a look at a route does. */
enum { PURGE_COST = 4 };

struct sweep {
    struct job job;
    struct marked_window *marked;
    struct table *table;
    const struct scope *scope;
    struct walk walk;
    const struct table *filler;
    uint64_t paths; /* in scope at BoRR, or in the table before the purge */
    struct survivors *survivors;
};

static struct sweep *start(struct marked_window *marked, void (*step)(struct job *, size_t *))
{
    struct sweep *sweep = must_calloc(1, sizeof *sweep);
    struct connection *connection = window_connection(&marked->window);

    sweep->marked = marked;
    sweep->table = marked->set->table;
    sweep->scope = &marked->window.selection.scope;
    job_start(connection->router, &sweep->job, &connection->reporter, step);
    return sweep;
}

/* Returns what it held. */
static struct sweep finish(struct sweep *sweep)
{
    job_done(sweep->table->peer->router, &sweep->job);
    walk_free(&sweep->walk);

    struct sweep done = *sweep;
    free(sweep);
    return done;
}

static void count_step(struct job *job, size_t *budget)
{
    struct sweep *sweep = OWNER(job, struct sweep, job);
    const struct table *table = sweep->table;

    if (sweep->scope->whole_family)
        sweep->paths = table_paths(table);
    else if (!walk_count_paths(&sweep->walk, &table->store, sweep->scope, table->live_from,
                               &sweep->paths, budget))
        return;

    struct sweep done = finish(sweep);
    marked_window_publish(done.marked, done.paths);
}

/* A former route is the better guess, having crossed the wire; but monitoring cannot say which of a
 * prefix's former paths are still there. */
static void fill_key(struct table *table, const struct table *filler, uint32_t key, size_t *budget)
{
    struct path path = {0};

    if (path_store_find(&table->store, key, &path)) {
        if (!path.has_id && !table_path_is_live(table, path) && table_has_live(filler, key))
            table_put_quietly(table, key, path);
        return;
    }
    for (struct path_walk paths = path_store_paths(&filler->store, key);
         path_next(&paths, &path);) {
        path.borrowed = true;
        if (table_path_is_live(filler, path))
            table_put_quietly(table, key, path);
        budget_spend(budget, 1);
    }
}

static void fill_step(struct job *job, size_t *budget)
{
    struct sweep *sweep = OWNER(job, struct sweep, job);

    for (uint32_t key;
         (key = walk_next(&sweep->walk, &sweep->filler->store, sweep->scope, budget)) != NO_KEY;)
        fill_key(sweep->table, sweep->filler, key, budget);
    if (sweep->walk.done) {
        walk_free(&sweep->walk);
        job->step = count_step;
    }
}

void sweep_open(struct marked_window *marked)
{
    const struct table *filler = table_filler(marked->set->table);

    start(marked, filler ? fill_step : count_step)->filler = filler;
}

static void purge_key(struct sweep *sweep, uint32_t key, size_t *budget)
{
    struct window *window = &sweep->marked->window;
    struct table *table = sweep->table;
    struct path path;

    key_store_retain(table->store.keys, key);
    for (struct path_walk paths = path_store_paths(&table->store, key); path_next(&paths, &path);) {
        if (!window_is_stale(window, path))
            continue;
        table_conclude_gone(table, key, path, ROUTE_PURGE, window->number);
        if (sweep->survivors)
            survivors_note_purge(sweep->survivors, key);
        window->counts.purged++;
        budget_spend(budget, PURGE_COST);
    }
    key_store_release(table->store.keys, key);
}

/* A refresh of the whole family is as good as a dump. */
static void complete(struct marked_window *marked, uint64_t paths_before,
                     struct survivors *survivors)
{
    struct window *window = &marked->window;
    struct table *table = window_table(window);
    uint64_t number = window->number, purged = window->counts.purged;
    bool whole = window->selection.scope.whole_family && window_has_counts(window) &&
                 !window_had_loss(window);
    bool lapsed = window->lapses_at_start != table->session.lapses;
    bool mass = window->loss_alerted = is_mass_purge(table, purged, paths_before);

    marked_window_end(marked, OUTCOME_COMPLETED);
    if (whole) {
        table_set_truncated(table, lapsed && table->session.truncated);
        table_mark_whole(table, WHOLE_PROVEN);
    }
    if (whole && !lapsed)
        former_report_missing(table, number);
    if (mass)
        mass_purge_fire(table, number, purged, paths_before);
    if (survivors)
        survivors_watch(survivors);
}

static void purge_step(struct job *job, size_t *budget)
{
    struct sweep *sweep = OWNER(job, struct sweep, job);
    const struct window_counts *counts = &sweep->marked->window.counts;

    while (counts->purged < counts->stale && !sweep->walk.done) {
        uint32_t key = walk_next(&sweep->walk, &sweep->table->store, sweep->scope, budget);
        if (key != NO_KEY)
            purge_key(sweep, key, budget);
        else if (!sweep->walk.done)
            return;
    }

    struct sweep done = finish(sweep);
    complete(done.marked, done.paths, done.survivors);
}

void sweep_close(struct marked_window *marked)
{
    struct window *window = &marked->window;

    marked_window_stop(marked);
    if (window->selection.ambiguous) /* Nobody can tell what the receiver purges now. */
        table_doubt(window_table(window));
    /* After a loss, a route that looks stale may have been sent again unseen. */
    if (!window->counts.stale || !window_has_counts(window) || window_had_loss(window)) {
        complete(marked, 0, NULL);
        return;
    }
    struct sweep *sweep = start(marked, purge_step);
    sweep->walk.older_than = window->generation;
    sweep->paths = table_paths(sweep->table);
    sweep->survivors = survivors_create(window);
}
