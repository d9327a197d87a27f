/* The window opens with the table's first announcement, for only then is the table known to exist.
 * It ends `completed` at the marker, or `unmarked` once the dump has fallen to a trickle. It stays
 * open, and raises `stalled_end_of_rib`, only on evidence that more is to come (dump_evidence.h).
 *
 * BIRD sends its marker before the routes. So a marker on an empty monitoring view is believed only
 * after a wait in which no route comes. */
#include "collector/windows/initial.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/windows/comparison.h"
#include "collector/windows/dump_evidence.h"
#include "collector/windows/window.h"
#include "support/memory.h"

/* A dump is getting on while it grows by this part of the table within `stall_after`. Where there
 * is a former table, the return of its routes is the better sign, and churn must not hide its end.
 */
enum { PACE_DIVISOR = 100, PACE_DIVISOR_WITH_FORMER = 10 };

struct dump {
    struct window window;
    struct initial *initial;
    struct comparison *comparison; /* or NULL */
    struct stamp paced;            /* when it last got on */
    int64_t growth;                /* since then */
    uint64_t added_before;         /* its count before the present UPDATE */
    uint64_t withdrawn;            /* since the router's last statistics */
    bool ripe;                     /* see wait_until_quiet() */
};

struct initial {
    struct listener listener;
    struct table *table;
    struct dump *dump; /* NULL before and after it */
    bool awaited;      /* its next announcement may begin one */
    bool had_dump;     /* a session has at most one */
};

static struct dump *dump_of(struct window *window)
{
    return OWNER(window, struct dump, window);
}

static void end(struct dump *dump, enum outcome outcome, struct stamp ended)
{
    struct table *table = window_table(&dump->window);
    bool over = outcome == OUTCOME_COMPLETED || outcome == OUTCOME_UNMARKED;

    dump->window.exact = over && table_is_exact(table);
    window_end(&dump->window, outcome, ended);
    table->session.dumping = false;
    if (outcome == OUTCOME_COMPLETED && !table->peer->session.start_seen)
        table->marked_on_connect = true;
    if (dump->comparison && over)
        comparison_await_end(dump->comparison, dump->paced.now,
                             outcome == OUTCOME_COMPLETED && !table->session.early_marker);
    else if (dump->comparison)
        comparison_abandon(dump->comparison);
    dump->initial->listener.on_change = NULL;
    dump->initial->dump = NULL;
    free(dump);
    table_tell(table, NEWS_DUMP_OVER);
}

static void publish(struct dump *dump)
{
    window_publish(&dump->window);
    if (!dump_may_hold_only_changes(window_table(&dump->window)))
        dump->comparison = comparison_begin(window_table(&dump->window), dump->window.number);
}

static void end_empty(struct dump *dump)
{
    struct table *table = window_table(&dump->window);

    if (!dump_may_hold_only_changes(table))
        table_mark_whole(table, dump_wholeness_at_marker(table));
    publish(dump);
    end(dump, OUTCOME_COMPLETED, dump->paced);
}

static void end_quiet(struct dump *dump)
{
    struct table *table = window_table(&dump->window);
    struct stamp last = dump->window.last_progress;
    bool trickled_on = last.now - dump->paced.now > settling_time(table->peer);

    if (dump_is_confirmed(table))
        table_mark_whole(table, WHOLE_PROVEN);
    end(dump, table->session.early_marker ? OUTCOME_COMPLETED : OUTCOME_UNMARKED,
        trickled_on ? dump->paced : last);
}

/* A replay's clock can leap on the very message that goes on with the dump, so when the time is
 * ripe that message is let in first. */
static int64_t wait_until_quiet(struct dump *dump, int64_t due)
{
    const struct connection *connection = window_connection(&dump->window);

    if (due > connection->now) {
        dump->ripe = false;
        return due;
    }
    if (!dump->ripe) {
        dump->ripe = true;
        return connection->reached + 1;
    }
    if (dump->window.number)
        end_quiet(dump);
    else
        end_empty(dump);
    return WINDOW_ENDED;
}

static int64_t check(struct window *window)
{
    struct dump *dump = dump_of(window);
    const struct table *table = window_table(window);
    const struct peer_policy *policy = window_policy(window);
    struct connection *connection = window_connection(window);
    int64_t expires_at = window->overdue_from + policy->expire_after_us;
    bool brief = !window->number && !table->former_paths;
    int64_t quiet_at =
        dump->paced.now + (brief ? settling_time(table->peer) : policy->stall_after_us);

    if (!window->number || (!dump_owes_marker(table) && !dump_lacks_routes(table, dump->withdrawn)))
        return wait_until_quiet(dump, MIN(quiet_at, expires_at));

    int64_t due = window_watch_for_stall(window, ALERT_STALLED_END_OF_RIB);
    if (expires_at > connection->now)
        return MIN(MIN(due, expires_at), connection->now + policy->stall_after_us);
    end(dump, OUTCOME_EXPIRED, connection_stamp(connection));
    return WINDOW_ENDED;
}

static void interrupt(struct window *window, enum outcome outcome)
{
    end(dump_of(window), outcome, connection_stamp(window_connection(window)));
}

static const struct window_class class = {check, interrupt};

static void keep_pace(struct dump *dump)
{
    const struct table *table = window_table(&dump->window);
    struct connection *connection = table_connection(table);

    dump->paced = connection_stamp(connection);
    dump->growth = 0;
    connection->dumping_at = connection->now;
    if (table->view != VIEW_LOC_RIB && view_direction(table->view) == DIRECTION_IN)
        connection->upheaval_at = connection->now;
}

static void on_change(struct listener *listener, const struct change *change)
{
    struct dump *dump = OWNER(listener, struct initial, listener)->dump;
    bool added = !change->was_live && change->after.attributes;

    dump->window.counts.added += added;
    dump->growth += added;
    if (change->what == CHANGE_REMOVED) {
        dump->growth--;
        dump->withdrawn++;
    }
    if (added && change->before.attributes) /* a former route is back */
        dump->growth = INT32_MAX;
}

static void note_update(struct dump *dump)
{
    const struct table *table = window_table(&dump->window);
    int64_t pace =
        table_paths(table) / (dump->comparison ? PACE_DIVISOR_WITH_FORMER : PACE_DIVISOR);

    if (dump->window.counts.added != dump->added_before)
        window_note_progress(&dump->window);
    dump->added_before = dump->window.counts.added;
    if (dump->growth > pace)
        keep_pace(dump);
}

/* In a raw replay the clock stands still through an outage, and leaps with the first route after
 * it. Only the Peer Up's own timestamp can tell how much of that leap is the dump's. */
static int64_t start_of(const struct table *table)
{
    const struct connection *connection = table_connection(table);
    const struct bgp_session *session = &table->peer->session;
    int64_t since_up = connection->reporter.emitter.time_us - session->up_router_us;

    if (!connection->raw_replay)
        return session->up_at;
    if (connection->is_frr || since_up < 0 || since_up > connection->now - session->up_at)
        return connection->now;
    return connection->now - since_up;
}

/* Its timers run from now, not from the Peer Up: a router dumps its peers one after another. */
static struct dump *begin(struct initial *initial)
{
    struct table *table = initial->table;
    struct dump *dump = initial->dump = must_calloc(1, sizeof *dump);

    window_init(&dump->window, table, WINDOW_INITIAL, &class, NULL);
    dump->window.started = connection_stamp_at(table_connection(table), start_of(table));
    dump->window.exact = false;
    dump->window.counts.added = dump->added_before = table_paths(table);
    dump->initial = initial;
    dump->paced = dump->window.last_progress;
    initial->awaited = false;
    initial->had_dump = true;
    initial->listener.on_change = on_change;
    table->session.dumping = true;
    window_recheck(&dump->window);
    return dump;
}

static void hear_announcements(struct initial *initial)
{
    struct dump *dump = initial->dump;

    if (!dump && initial->awaited && dump_is_seen_from_start(initial->table))
        dump = begin(initial);
    if (dump && !dump->window.number) {
        dump->window.overdue_from = table_connection(initial->table)->now;
        keep_pace(dump);
        publish(dump);
    }
    initial->awaited = false;
}

static void hear_marker(struct initial *initial)
{
    struct table *table = initial->table;
    bool early = !view_is_mirrored(table->view) && !table->session.announced;
    struct dump *dump = initial->dump;

    if (!dump && !initial->had_dump && table->peer->state == STATE_UP)
        dump = begin(initial);
    if (dump && early) {
        table->session.early_marker = true;
        return;
    }
    if (!table_is_exact(table) && !table->session.early_marker)
        table_mark_whole(table, dump_wholeness_at_marker(table));
    if (!dump)
        return;
    keep_pace(dump);
    if (!dump->window.number)
        publish(dump);
    end(dump, OUTCOME_COMPLETED, connection_stamp(table_connection(table)));
}

/* A dump whose time was ripe is over, though no later message came to say so. */
static void hear_ending(struct dump *dump)
{
    const struct table *table = window_table(&dump->window);

    if (!dump->window.number)
        end_empty(dump);
    else if (dump->ripe &&
             table_connection(table)->now - dump->paced.now >= table->peer->policy.stall_after_us)
        end_quiet(dump);
}

static void on_news(struct listener *listener, enum news news)
{
    struct initial *initial = OWNER(listener, struct initial, listener);
    struct dump *dump = initial->dump;

    if (news == NEWS_ANNOUNCEMENTS) {
        hear_announcements(initial);
    } else if (news == NEWS_UPDATE_OVER && dump) {
        note_update(dump);
    } else if (news == NEWS_END_OF_RIB) {
        hear_marker(initial);
    } else if (news == NEWS_DUMP_EXPECTED) {
        initial->awaited = !initial->had_dump;
    } else if (news == NEWS_STATISTICS && dump) {
        dump->withdrawn = 0;
        window_recheck(&dump->window);
    } else if (news == NEWS_ENDING && dump) {
        hear_ending(dump);
    } else if (news == NEWS_CLOSED) {
        table_unlisten(initial->table, listener);
        free(initial);
    }
}

void initial_watch(struct table *table)
{
    struct initial *initial = must_calloc(1, sizeof *initial);

    *initial = (struct initial){.listener.on_news = on_news,
                                .table = table,
                                .awaited = !table->session.end_of_rib,
                                .had_dump = table->session.end_of_rib};
    table_listen(table, &initial->listener);
}
