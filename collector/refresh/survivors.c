#include "collector/refresh/survivors.h"

#include <stdlib.h>

#include "collector/report/route_list.h"
#include "support/memory.h"

struct survivors {
    struct listener listener;
    struct table *table;
    uint32_t generation; /* the post-policy table's, from the EoRR on */

    uint32_t *keys; /* each with a reference */
    size_t count, capacity;
    size_t checked, kept; /* in a pass over them */

    struct timer timer;
    struct job job;
    struct alert alert;
    struct buffer routes; /* as when it fired */
};

/* NULL if the router does not show it, or no longer on this connection. */
static struct table *post_policy_of(const struct table *table)
{
    return table_find_live(table->peer, table->family, VIEW_IN_POST);
}

static void fire(struct survivors *survivors)
{
    struct nlri nlri;

    for (size_t i = 0; i < survivors->count && i < MAX_LISTED_ROUTES; i++) {
        path_store_nlri(&survivors->table->store, survivors->keys[i], &nlri);
        route_list_add(&survivors->routes, survivors->table->class, &nlri);
    }
    survivors->alert.count = figure_of(survivors->count);
    survivors->alert.routes = &survivors->routes;
    alert_fire(&survivors->alert,
               "The router's post-policy view still has %zu %s prefix%s that a refresh purged.",
               survivors->count, table_family_name(survivors->table),
               survivors->count == 1 ? "" : "es");
}

static bool survives(const struct survivors *survivors, uint32_t key)
{
    const struct table *post_policy = post_policy_of(survivors->table);

    return post_policy && table_has_live(post_policy, key) &&
           !table_has_live(survivors->table, key);
}

static bool announced_since_purge(const struct survivors *survivors, uint32_t key)
{
    struct path path;

    if (!survives(survivors, key))
        return false;
    for (struct path_walk paths = path_store_paths(&post_policy_of(survivors->table)->store, key);
         path_next(&paths, &path);)
        if (path.generation >= survivors->generation)
            return true;
    return false;
}

/* Drops the keys that fail `test`. True at the end of the pass. */
static bool sift(struct survivors *survivors, bool (*test)(const struct survivors *, uint32_t),
                 size_t *budget)
{
    for (; survivors->checked < survivors->count; --*budget) {
        if (!*budget)
            return false;
        uint32_t key = survivors->keys[survivors->checked++];
        if (test(survivors, key))
            survivors->keys[survivors->kept++] = key;
        else
            key_store_release(survivors->table->store.keys, key);
    }
    survivors->count = survivors->kept;
    survivors->checked = survivors->kept = 0;
    return true;
}

/* When the peer or the feed goes before the first check, the router may only not have reported its
 * withdrawals yet. A prefix that it has announced again since is proof all the same. */
static void end(struct survivors *survivors, const char *resolution)
{
    if (!survivors->alert.number) {
        sift(survivors, announced_since_purge, &(size_t){SIZE_MAX});
        if (survivors->count)
            fire(survivors);
    }
    alert_resolve(&survivors->alert, resolution);
    for (size_t i = 0; i < survivors->count; i++)
        key_store_release(survivors->table->store.keys, survivors->keys[i]);
    timer_cancel(&table_connection(survivors->table)->timers, &survivors->timer);
    table_unlisten(survivors->table, &survivors->listener);
    buffer_free(&survivors->routes);
    free(survivors->keys);
    free(survivors);
}

static void on_news(struct listener *listener, enum news news)
{
    struct survivors *survivors = OWNER(listener, struct survivors, listener);

    if (news == NEWS_CLOSED)
        end(survivors, outcome_names[survivors->table->session.outcome]);
}

void survivors_watch(struct survivors *survivors)
{
    struct connection *connection = table_connection(survivors->table);

    /* From the time reached, so that a leap of a replay's clock is one check and not thousands. */
    if (survivors->count)
        timer_set(&connection->timers, &survivors->timer,
                  connection->reached + survivors->table->peer->policy.survivor_check_after_us);
    else
        end(survivors, "routes_gone");
}

static void check_step(struct job *job, size_t *budget)
{
    struct survivors *survivors = OWNER(job, struct survivors, job);

    if (!sift(survivors, survives, budget))
        return;
    job_done(survivors->table->peer->router, job);
    if (survivors->count && !survivors->alert.number)
        fire(survivors);
    survivors_watch(survivors);
}

static void on_timer(struct timer *timer)
{
    struct survivors *survivors = OWNER(timer, struct survivors, timer);
    struct connection *connection = table_connection(survivors->table);

    job_start(connection->router, &survivors->job, &connection->reporter, check_step);
}

struct survivors *survivors_create(const struct window *window)
{
    struct table *table = window_table(window), *post_policy = post_policy_of(table);

    if (!post_policy || table->view != VIEW_MIRRORED_IN || !window_is_exact(window))
        return NULL;

    struct survivors *survivors = must_calloc(1, sizeof *survivors);
    *survivors = (struct survivors){.listener.on_news = on_news,
                                    .table = table,
                                    .generation = table_mark(post_policy),
                                    .timer.fire = on_timer,
                                    .alert = {table_source(table), ALERT_ROUTES_SURVIVED_PURGE,
                                              "still_in_post_policy", .direction = DIRECTION_IN,
                                              .window = window->number}};
    table_listen(table, &survivors->listener);
    return survivors;
}

void survivors_note_purge(struct survivors *survivors, uint32_t key)
{
    if (!survives(survivors, key))
        return;
    if (survivors->count == survivors->capacity) {
        survivors->capacity = survivors->capacity * 2 + 16;
        survivors->keys = must_realloc(survivors->keys, survivors->capacity, sizeof(uint32_t));
    }
    key_store_retain(survivors->table->store.keys, key);
    survivors->keys[survivors->count++] = key;
}
