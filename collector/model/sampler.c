#include "collector/model/sampler.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/model/own_counts.h"
#include "support/memory.h"

#define TICK_US (10 * SECOND)

enum { NEWS_DIVISOR = 100 };

struct series {
    struct sample now, given;
    struct figure least_of_hour;
    uint64_t changes_of_hour;
    bool disagreed_in_hour;
};

/* It lasts while its connection has a live table. */
struct sampler {
    struct connection *connection;
    struct timer tick;
    int64_t period_us; /* when the present tick's began, by the wall clock */
    struct list peers;
    struct series router;
};

struct peer_sampler {
    struct link link;
    struct peer *peer;
    size_t tables;
    unsigned announced_views;
    uint64_t changes[VIEW_COUNT];
    struct series series;
};

struct table_sampler {
    struct listener listener;
    struct table *table;
    struct peer_sampler *owner;
};

static struct figure lesser(struct figure a, struct figure b)
{
    return !a.given || (b.given && b.value < a.value) ? b : a;
}

static void add_to(struct figure *sum, struct figure part)
{
    sum->given |= part.given;
    sum->value += part.value;
}

static bool has_moved(struct figure a, struct figure b, int64_t slack)
{
    return a.given != b.given || llabs(a.value - b.value) > slack;
}

static bool has_news(const struct series *series, bool minute_is_over)
{
    const struct sample *now = &series->now, *given = &series->given;
    int64_t slack =
        minute_is_over ? 0 : MAX(given->received.value, given->accepted.value) / NEWS_DIVISOR;

    return has_moved(now->received, given->received, slack) ||
           has_moved(now->accepted, given->accepted, slack) ||
           has_moved(now->least_accepted, now->accepted, slack) ||
           has_moved(now->router_received, given->router_received, slack) ||
           has_moved(now->router_accepted, given->router_accepted, slack) ||
           now->disagrees != given->disagrees || (minute_is_over && now->changes);
}

enum period_end { TICK_ENDS, MINUTE_ENDS, HOUR_ENDS };

static void give(struct series *series, struct event_source source, int64_t period_us,
                 enum period_end ends)
{
    struct sample *now = &series->now;

    now->least_accepted = lesser(now->least_accepted, now->accepted);
    if (ends != HOUR_ENDS && !has_news(series, ends == MINUTE_ENDS))
        return;
    report_sample(source, now, period_us, false);
    series->given = *now;
    series->least_of_hour = lesser(series->least_of_hour, now->least_accepted);
    series->changes_of_hour += now->changes;
    series->disagreed_in_hour |= now->disagrees;
    now->changes = 0;
    now->least_accepted = (struct figure){0};
    if (ends != HOUR_ENDS)
        return;

    struct sample hour = series->given;
    hour.least_accepted = series->least_of_hour;
    hour.changes = series->changes_of_hour;
    hour.disagrees = series->disagreed_in_hour;
    report_sample(source, &hour, period_us - period_us % SAMPLE_HOUR_US, true);
    *series = (struct series){.now = *now, .given = series->given};
}

/* One change shows in several views, so only the nearest to what the router uses is counted. */
static uint64_t take_changes(struct peer_sampler *of_peer)
{
    static const enum view nearest_first[] = {VIEW_IN_POST,     VIEW_IN_PRE,   VIEW_MIRRORED_IN,
                                              VIEW_LOC_RIB,     VIEW_OUT_POST, VIEW_OUT_PRE,
                                              VIEW_MIRRORED_OUT};
    uint64_t changes = 0;

    for (size_t i = COUNT_OF(nearest_first); i--;)
        if (of_peer->announced_views >> nearest_first[i] & 1)
            changes = of_peer->changes[nearest_first[i]];
    memset(of_peer->changes, 0, sizeof of_peer->changes);
    return changes;
}

static bool is_loc_rib(const struct peer *peer)
{
    return peer->label.type == PEER_LOC_RIB;
}

static void count_changes(struct sampler *sampler, struct peer_sampler *of_peer)
{
    uint64_t changes = take_changes(of_peer);

    of_peer->series.now.changes += changes;
    sampler->router.now.changes += is_loc_rib(of_peer->peer) ? 0 : changes;
}

static void count_routes(struct peer_sampler *of_peer)
{
    const struct peer *peer = of_peer->peer;
    struct sample *now = &of_peer->series.now;

    now->received = peer_received(peer);
    now->accepted =
        is_loc_rib(peer) ? (struct figure){true, (int64_t)peer->paths} : peer_accepted(peer);
}

/* A router may have several connections, so its sums are of all their peers. */
static void sum_up(struct sampler *sampler)
{
    struct sample *sum = &sampler->router.now;

    *sum = (struct sample){.changes = sum->changes, .least_accepted = sum->least_accepted};
    LIST_EACH (struct connection, connection, &sampler->connection->router->connections, link) {
        if (!connection->sampler)
            continue;
        LIST_EACH (struct peer_sampler, of_peer, &connection->sampler->peers, link) {
            const struct sample *part = &of_peer->series.now;
            if (is_loc_rib(of_peer->peer))
                continue;
            add_to(&sum->received, part->received);
            add_to(&sum->accepted, part->accepted);
            add_to(&sum->router_received, part->router_received);
            add_to(&sum->router_accepted, part->router_accepted);
            sum->disagrees |= part->disagrees;
        }
    }
}

/* From the time reached, so that a leap of a replay's clock is one tick and not thousands. */
static void await_tick(struct sampler *sampler)
{
    struct connection *connection = sampler->connection;
    int64_t wall_us = connection->reached_wall_us;

    sampler->period_us = wall_us - wall_us % TICK_US;
    timer_set(&connection->timers, &sampler->tick,
              connection->reached + sampler->period_us + TICK_US - wall_us);
}

static void on_tick(struct timer *timer)
{
    struct sampler *sampler = OWNER(timer, struct sampler, tick);
    int64_t period_us = sampler->period_us;

    await_tick(sampler);
    enum period_end ends =
        sampler->period_us / SAMPLE_HOUR_US != period_us / SAMPLE_HOUR_US       ? HOUR_ENDS
        : sampler->period_us / SAMPLE_MINUTE_US != period_us / SAMPLE_MINUTE_US ? MINUTE_ENDS
                                                                                : TICK_ENDS;
    LIST_EACH (struct peer_sampler, of_peer, &sampler->peers, link) {
        count_routes(of_peer);
        count_changes(sampler, of_peer);
        give(&of_peer->series, peer_source(of_peer->peer), period_us, ends);
    }
    sum_up(sampler);
    give(&sampler->router, connection_source(sampler->connection), period_us, ends);
}

/* A peer that goes down has no routes. Of one that is lost, the last counts stand. */
static void give_last(struct series *series, struct event_source source, int64_t period_us,
                      bool went_down)
{
    struct sample *now = &series->now;

    if (went_down) {
        *now = (struct sample){.received.given = now->received.given,
                               .accepted.given = now->accepted.given,
                               .changes = now->changes};
    }
    give(series, source, period_us, HOUR_ENDS);
}

static void end_peer(struct peer_sampler *of_peer, bool went_down)
{
    struct connection *connection = of_peer->peer->connection;
    struct sampler *sampler = connection->sampler;

    count_changes(sampler, of_peer);
    give_last(&of_peer->series, peer_source(of_peer->peer), sampler->period_us, went_down);
    list_remove(&sampler->peers, &of_peer->link);
    free(of_peer);
    if (sampler->peers.count)
        return;
    give_last(&sampler->router, connection_source(connection), sampler->period_us, went_down);
    timer_cancel(&connection->timers, &sampler->tick);
    connection->sampler = NULL;
    free(sampler);
}

static void on_change(struct listener *listener, const struct change *change)
{
    struct table_sampler *of_table = OWNER(listener, struct table_sampler, listener);

    of_table->owner->changes[of_table->table->view] += change->what != CHANGE_REPEATED;
}

/* The counts are taken while the tables still have their routes. */
static void hear_ending(struct peer_sampler *of_peer)
{
    struct sampler *sampler = of_peer->peer->connection->sampler;
    struct sample before = of_peer->series.now, *now = &of_peer->series.now;

    count_routes(of_peer);
    if (is_loc_rib(of_peer->peer))
        return;
    add_to(&sampler->router.now.received,
           (struct figure){now->received.given, now->received.value - before.received.value});
    add_to(&sampler->router.now.accepted,
           (struct figure){now->accepted.given, now->accepted.value - before.accepted.value});
}

static void on_news(struct listener *listener, enum news news)
{
    struct table_sampler *of_table = OWNER(listener, struct table_sampler, listener);
    struct peer_sampler *of_peer = of_table->owner;
    struct table *table = of_table->table;

    if (news == NEWS_ANNOUNCEMENTS || news == NEWS_WITHDRAWALS) {
        bool in_first_dump =
            table->session.first_burst || (!table->session.settled && !table->former_paths);
        listener->on_change = in_first_dump ? NULL : on_change;
        of_peer->announced_views |= (unsigned)(news == NEWS_ANNOUNCEMENTS) << table->view;
    } else if (news == NEWS_STATISTICS) {
        own_counts_read(table->peer, &of_peer->series.now);
    } else if (news == NEWS_ENDING) {
        hear_ending(of_peer);
    } else if (news == NEWS_CLOSED) {
        table_unlisten(table, listener);
        free(of_table);
        if (!--of_peer->tables)
            end_peer(of_peer, table->session.outcome == OUTCOME_PEER_DOWN);
    }
}

static struct sampler *sampler_of(struct connection *connection)
{
    if (connection->sampler)
        return connection->sampler;
    connection->sampler = must_calloc(1, sizeof(struct sampler));
    *connection->sampler = (struct sampler){.connection = connection, .tick.fire = on_tick};
    await_tick(connection->sampler);
    return connection->sampler;
}

static struct peer_sampler *peer_sampler_of(struct peer *peer)
{
    LIST_EACH (struct table, table, &peer->tables, link) {
        struct listener *listener = table_listener(table, on_news);
        if (listener)
            return OWNER(listener, struct table_sampler, listener)->owner;
    }

    struct peer_sampler *of_peer = must_calloc(1, sizeof *of_peer);
    of_peer->peer = peer;
    list_append(&sampler_of(peer->connection)->peers, &of_peer->link);
    return of_peer;
}

void sampler_watch(struct table *table)
{
    if (!table->class->name ||
        !emitter_is_wanted(&peer_reporter(table->peer)->emitter, EVENT_SAMPLE))
        return;

    struct table_sampler *of_table = must_calloc(1, sizeof *of_table);
    *of_table = (struct table_sampler){{.on_news = on_news}, table, peer_sampler_of(table->peer)};
    of_table->owner->tables++;
    table_listen(table, &of_table->listener);
}
