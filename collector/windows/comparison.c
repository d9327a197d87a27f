#include "collector/windows/comparison.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/former.h"
#include "collector/windows/dump_evidence.h"
#include "collector/windows/effect.h"
#include "support/memory.h"

struct comparison {
    struct listener listener;
    struct table *table;
    uint64_t window, lapses_at_start;
    struct effects *effects;
    int64_t progress_at;
    bool marked; /* by a marker that nothing has contradicted */
    bool ripe;   /* see on_timer() */
    struct timer timer;
};

static void finish(struct comparison *comparison)
{
    timer_cancel(&table_connection(comparison->table)->timers, &comparison->timer);
    table_unlisten(comparison->table, &comparison->listener);
    free(comparison);
}

void comparison_abandon(struct comparison *comparison)
{
    effects_discard(comparison->effects, true);
    free(comparison);
}

/* With routes still former, the effect is partial. */
static void conclude(struct comparison *comparison, bool whole)
{
    if (whole)
        former_report_missing(comparison->table, comparison->window);
    effects_release(comparison->effects, (struct effects_ending){.at = comparison->progress_at});
    finish(comparison);
}

static bool is_spoiled(const struct comparison *comparison)
{
    const struct table *table = comparison->table;

    return table_had_loss(table) || comparison->lapses_at_start != table->session.lapses ||
           (view_is_mirrored(table->view) && !table_is_exact(table));
}

static bool sibling_has(const struct table *table, enum view view,
                        bool (*test)(const struct table *))
{
    const struct table *sibling = table_find_live(table->peer, table->family, view);

    return sibling && sibling != table && test(sibling);
}

static bool has_routes(const struct table *table)
{
    return table_paths(table) > 0;
}

static bool is_dumping(const struct table *table)
{
    return table->session.dumping;
}

/* Without a marker to trust, any sign that more is to come is enough to wait. */
static bool may_go_on(const struct table *table)
{
    const struct connection *connection = table_connection(table);
    bool inbound = view_direction(table->view) == DIRECTION_IN;

    /* Routes after policy and none before it mean that the view is no longer monitored. */
    if (!table->session.announced && table->view == VIEW_IN_PRE &&
        sibling_has(table, VIEW_IN_POST, has_routes))
        return true;
    return connection->mid_message || dump_lacks_routes(table, 0) ||
           sibling_has(table, inbound ? VIEW_MIRRORED_IN : VIEW_MIRRORED_OUT, is_dumping) ||
           (table->marked_on_connect && !table->peer->session.start_seen &&
            !table->session.end_of_rib);
}

/* It waits for the connection's other dumps too, within bounds. A router may turn from one table to
 * another and back, and `unreachable` depends on what the other peers bring. */
static int64_t due_at(const struct comparison *comparison)
{
    const struct table *table = comparison->table;
    const struct peer_policy *policy = &table->peer->policy;
    const struct connection *connection = table_connection(table);
    int64_t bound = comparison->marked ? policy->stall_after_us : policy->overdue_after_us;
    int64_t quiet_from =
        MAX(comparison->progress_at, MIN(connection->dumping_at, comparison->progress_at + bound));

    if (comparison->marked)
        return quiet_from + settling_time(table->peer);
    /* Silence may be a dead link, until a message comes or TCP's keepalive has had its time. */
    bool alive = connection->raw_replay ||
                 connection->heard_at - comparison->progress_at >= policy->stall_after_us / 2;
    return quiet_from + (alive ? policy->stall_after_us : policy->stall_after_us * 5 / 2);
}

static bool is_over(const struct comparison *comparison)
{
    return due_at(comparison) <= table_connection(comparison->table)->now &&
           (comparison->marked ? !dump_lacks_routes(comparison->table, 0)
                               : !may_go_on(comparison->table));
}

/* A replay's clock can leap on the very message that goes on with the dump, so when the time is
 * ripe that message is let in first. */
static void on_timer(struct timer *timer)
{
    struct comparison *comparison = OWNER(timer, struct comparison, timer);
    const struct table *table = comparison->table;
    struct connection *connection = table_connection(table);
    int64_t due = due_at(comparison), poll_at = connection->now + settling_time(table->peer);
    bool over = is_over(comparison);
    bool given_up = !over && due <= connection->now &&
                    connection->now - comparison->progress_at > table->peer->policy.expire_after_us;

    if (is_spoiled(comparison) || given_up || !table->former_paths)
        conclude(comparison, false);
    else if (over && (comparison->ripe || !connection->raw_replay))
        conclude(comparison, true);
    else if ((comparison->ripe = over))
        timer_set(&connection->timers, timer, connection->reached + 1);
    else
        timer_set(&connection->timers, timer, due > connection->now ? MIN(due, poll_at) : poll_at);
}

/* A route that comes back after the marker shows that the marker came too soon. */
static void on_change(struct listener *listener, const struct change *change)
{
    struct comparison *comparison = OWNER(listener, struct comparison, listener);
    struct connection *connection = table_connection(comparison->table);

    if (change->was_live || !change->before.attributes || !change->after.attributes)
        return;
    comparison->marked = comparison->ripe = false;
    comparison->progress_at = connection->dumping_at = connection->now;
}

static void on_news(struct listener *listener, enum news news)
{
    struct comparison *comparison = OWNER(listener, struct comparison, listener);
    const struct table *table = comparison->table;

    if (news == NEWS_END_OF_RIB && table->session.announced && !table->session.early_marker) {
        comparison->marked = true;
        comparison->progress_at = table_connection(table)->now;
    } else if (news == NEWS_ENDING) {
        bool over = comparison->marked ? !dump_lacks_routes(table, 0) : is_over(comparison);
        if (over || !table->former_paths) {
            conclude(comparison, !is_spoiled(comparison));
        } else {
            effects_discard(comparison->effects, true);
            finish(comparison);
        }
    }
}

struct comparison *comparison_begin(struct table *table, uint64_t window)
{
    if (!table->former_paths)
        return NULL;

    struct comparison *comparison = must_calloc(1, sizeof *comparison);
    *comparison = (struct comparison){.listener = {.on_change = on_change, .on_news = on_news},
                                      .table = table,
                                      .window = window,
                                      .lapses_at_start = table->session.lapses,
                                      .effects = effects_begin_dump(table),
                                      .timer.fire = on_timer};
    effects_publish(comparison->effects, window);
    return comparison;
}

void comparison_await_end(struct comparison *comparison, int64_t progress_at, bool marked)
{
    struct table *table = comparison->table;
    struct connection *connection = table_connection(table);

    comparison->progress_at = progress_at;
    comparison->marked = marked;
    table_listen(table, &comparison->listener);
    timer_set(&connection->timers, &comparison->timer, connection->now);
    if (table->session.ending)
        on_news(&comparison->listener, NEWS_ENDING);
}
