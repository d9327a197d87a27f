#include "collector/refresh/survivors.h"

#include <stdlib.h>

#include "sinks/event/route_json.h"
#include "support/memory.h"

struct survivors {
    struct follow_up follow_up;
    struct peer_view *view, *post_policy;
    uint64_t window;
    uint32_t generation; /* the post-policy view's, from the EoRR on */

    uint32_t *keys; /* each with a reference */
    size_t count, capacity;
    size_t checked, kept; /* in a pass over them */

    struct timer timer;
    struct job job;
    struct alert alert;
    struct buffer details; /* as when it fired */
};

static void describe(const struct alert *alert, struct buffer *out)
{
    const struct survivors *survivors = OWNER(alert, const struct survivors, alert);

    window_write_reference(survivors->view, survivors->window, out);
    json_raw(out, NULL, survivors->details.data, survivors->details.length);
}

static void fire(struct survivors *survivors)
{
    struct buffer *out = &survivors->details;
    struct nlri nlri;

    json_number(out, "count", survivors->count);
    json_open_list(out, "routes");
    for (size_t i = 0; i < survivors->count && i < MAX_LISTED_ROUTES; i++) {
        table_nlri(&survivors->view->table, survivors->keys[i], &nlri);
        json_open(out, NULL);
        json_nlri(out, survivors->view->class, &nlri);
        json_close(out);
    }
    json_close_list(out);
    alert_fire(&survivors->alert,
               "The router's post-policy view still has %zu %s prefix%s that a refresh purged.",
               survivors->count, view_family_name(survivors->view),
               survivors->count == 1 ? "" : "es");
}

static bool survives(const struct survivors *survivors, uint32_t key)
{
    return table_has(&survivors->post_policy->table, key) &&
           !table_has(&survivors->view->table, key);
}

static bool announced_since_purge(const struct survivors *survivors, uint32_t key)
{
    struct path_walk paths = table_paths(&survivors->post_policy->table, key);
    struct path path;

    while (path_next(&paths, &path))
        if (path.generation >= survivors->generation)
            return survives(survivors, key);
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
            key_store_release(survivors->view->table.keys, key);
    }
    survivors->count = survivors->kept;
    survivors->checked = survivors->kept = 0;
    return true;
}

/* When the peer or the feed goes before the first check, the router may only not have reported its
 * withdrawals yet. A prefix that it has announced again since is proof all the same. */
static void end(struct follow_up *follow_up, const char *resolution)
{
    struct survivors *survivors = OWNER(follow_up, struct survivors, follow_up);

    if (!survivors->alert.number) {
        sift(survivors, announced_since_purge, &(size_t){SIZE_MAX});
        if (survivors->count)
            fire(survivors);
    }
    alert_resolve(&survivors->alert, resolution);
    for (size_t i = 0; i < survivors->count; i++)
        key_store_release(survivors->view->table.keys, survivors->keys[i]);
    timer_cancel(&survivors->view->about.feed->timers, &survivors->timer);
    list_remove(&survivors->view->follow_ups, &follow_up->link);
    buffer_free(&survivors->details);
    free(survivors->keys);
    free(survivors);
}

void survivors_watch(struct survivors *survivors)
{
    struct about about = survivors->view->about;

    /* From the time reached, so that a leap of a replay's clock is one check and not thousands. */
    if (survivors->count)
        timer_set(&about.feed->timers, &survivors->timer,
                  about.feed->reached + about.subject->policy.survivor_check_after_us);
    else
        end(&survivors->follow_up, "routes_gone");
}

static void check_step(struct job *job, size_t *budget)
{
    struct survivors *survivors = OWNER(job, struct survivors, job);
    struct feed *feed = survivors->view->about.feed;

    if (!sift(survivors, survives, budget))
        return;
    job_done(feed, job);
    if (survivors->count && !survivors->alert.number)
        fire(survivors);
    survivors_watch(survivors);
}

static void on_timer(struct timer *timer)
{
    struct survivors *survivors = OWNER(timer, struct survivors, timer);
    job_start(survivors->view->about.feed, &survivors->job, check_step);
}

struct survivors *survivors_create(const struct window *window)
{
    struct peer_view *view = window->view;
    struct peer_view *post_policy = view_find(view->about.subject, view->family, VIEW_IN_POST);

    if (!post_policy || view->name != VIEW_MIRRORED_IN || !window_is_exact(window))
        return NULL;

    struct survivors *survivors = must_calloc(1, sizeof *survivors);
    *survivors = (struct survivors){
        .follow_up.end = end,
        .view = view,
        .post_policy = post_policy,
        .window = window->number,
        .generation = ++post_policy->generation,
        .timer.fire = on_timer,
        .alert = {view->about, ALERT_ROUTES_SURVIVED_PURGE, "still_in_post_policy", describe}};
    list_append(&view->follow_ups, &survivors->follow_up.link);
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
    key_store_retain(survivors->view->table.keys, key);
    survivors->keys[survivors->count++] = key;
}
