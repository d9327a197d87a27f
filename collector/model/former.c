#include "collector/model/former.h"

#include <stdlib.h>

#include "support/memory.h"

enum { REMOVAL_COST = 4 };
/* Route history gets a copy of a table that is forgotten, unless the collector has more former
 * paths than this. Copying a lost route server's tables would fill the outbox. */
enum { MOST_PATHS_FOR_HISTORY = 5000000 };

struct former_sweep {
    struct job job;
    struct table *table;
    struct walk walk;
    enum route_action action;
    uint64_t window;
    const char *reason; /* for forgetting, until its event is out */
    bool whole;         /* one event stood for all its paths, */
    bool copied;        /* and route history gets them */
};

static struct routers *routers_of(const struct table *table)
{
    return table->peer->router->routers;
}

void former_unlist(struct table *table)
{
    if (!table->forget.fire)
        return;
    timer_cancel(&routers_of(table)->timers, &table->forget);
    list_remove(&routers_of(table)->former_tables, &table->former_link);
    table->forget.fire = NULL;
}

static void on_time_up(struct timer *timer)
{
    former_forget(OWNER(timer, struct table, forget), "expired");
}

void former_keep_longer(struct table *table)
{
    struct routers *routers = routers_of(table);

    former_unlist(table);
    if (!table->former_paths && (!table->has_past || table->state == TABLE_LIVE))
        return;
    if (!routers->options->memory.remember_for_us) {
        former_forget(table, "expired");
        return;
    }
    table->forget.fire = on_time_up;
    timer_set(&routers->timers, &table->forget,
              routers->now + routers->options->memory.remember_for_us);
    list_append(&routers->former_tables, &table->former_link);
}

void former_keep(struct table *table)
{
    former_keep_longer(table);
    if (!table->former_paths && !table->has_past && !table->sweeps)
        table_free(table);
}

static void sweep_key(struct former_sweep *sweep, uint32_t key, size_t *budget)
{
    struct table *table = sweep->table;
    struct path path;

    for (struct path_walk paths = path_store_paths(&table->store, key); path_next(&paths, &path);) {
        if (table_path_is_live(table, path))
            continue;
        if (sweep->copied && !path.borrowed)
            table_note_prior(table, key, path, ROUTE_FORGET);
        if (sweep->whole || path.borrowed)
            table_drop(table, key, path);
        else
            table_conclude_gone(table, key, path, sweep->action, sweep->window);
        budget_spend(budget, REMOVAL_COST);
    }
}

/* Only a table whose time is up: one at a limit must go quickly, and an unsaved one is in doubt. */
static bool is_worth_copying(const struct former_sweep *sweep)
{
    return !sweep->table->former_paths ||
           (strcmp(sweep->reason, "expired") == 0 &&
            routers_of(sweep->table)->options->memory.remember_for_us &&
            tally_total_former_paths() <= MOST_PATHS_FOR_HISTORY);
}

/* Where no path is live, one event can stand for all. */
static void announce_forgetting(struct former_sweep *sweep)
{
    struct table *table = sweep->table;

    sweep->whole = !table_paths(table);
    sweep->copied = sweep->whole && is_worth_copying(sweep);
    table->has_past &= !sweep->whole;
    table->session.lapses += table->former_paths > 0;
    if (sweep->whole && !sweep->copied)
        table_note_happening(table, TABLE_ENDED, false);
    if (sweep->whole && table->former_paths)
        report_table_forgotten(table_source(table), table->view, table->former_paths,
                               sweep->reason);
    sweep->reason = NULL;
}

static void sweep_step(struct job *job, size_t *budget)
{
    static const struct scope everything = {.whole_family = true};
    struct former_sweep *sweep = OWNER(job, struct former_sweep, job);
    struct table *table = sweep->table;

    if (sweep->reason)
        announce_forgetting(sweep);
    sweep->walk.older_than = table->live_from;
    while (table->former_paths && !sweep->walk.done) {
        uint32_t key = walk_next(&sweep->walk, &table->store, &everything, budget);
        if (key != NO_KEY)
            sweep_key(sweep, key, budget);
        else if (!sweep->walk.done)
            return;
    }
    if (sweep->copied)
        table_note_happening(table, TABLE_ENDED, true);
    job_done(table->peer->router, job);
    walk_free(&sweep->walk);
    free(sweep);
    former_unlist(table);
    table_tell(table, NEWS_FORMER_GONE);
    if (!--table->sweeps && table->state == TABLE_FORMER)
        table_free(table);
}

static void start_sweep(struct former_sweep plan)
{
    struct former_sweep *sweep = must_copy(&plan, sizeof plan);

    former_unlist(plan.table);
    plan.table->sweeps++;
    job_start(plan.table->peer->router, &sweep->job, peer_reporter(plan.table->peer), sweep_step);
}

void former_report_missing(struct table *table, uint64_t window)
{
    if (table->former_paths)
        start_sweep(
            (struct former_sweep){.table = table, .action = ROUTE_MISSING, .window = window});
}

void former_forget(struct table *table, const char *reason)
{
    start_sweep((struct former_sweep){
        .table = table, .action = ROUTE_FORGET, .reason = reason, .whole = !reason});
}
