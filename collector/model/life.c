#include "collector/model/life.h"

#include <stdlib.h>

#include "support/memory.h"

#define PAUSE_US SECOND

/* An unmarked dump is getting on each time that it has added this part of the table. */
enum { GROWTH_DIVISOR = 100 };

struct life {
    struct listener listener;
    struct table *table;
    struct timer pause;
    bool begun, settled;
    bool dumping_first; /* its very first dump may go on, also past the first burst */
    int64_t began_at;
    int64_t arrived_us; /* the time of the last route that history has no row for */
    uint32_t former_paths;
    uint32_t grown_paths;    /* when the first dump last got on, */
    uint64_t grown_sequence; /* and the number of its last event then */
};

static void settle_if_due(struct life *life)
{
    if (life->settled || life->table->session.first_burst || life->table->former_paths)
        return;
    life->settled = true;
    table_note_happening(life->table, TABLE_SETTLED, (uint64_t)life->arrived_us);
}

static void end_burst(struct life *life)
{
    life->table->session.first_burst = false;
    settle_if_due(life);
}

/* A table whose start was missed may be busy for ever, with no dump to end. */
static bool is_still_busy(const struct life *life)
{
    const struct table *table = life->table;
    int64_t now = table_connection(table)->now;

    return now - table->session.updated_at < PAUSE_US &&
           (table->session.dumping || now - life->began_at < table->peer->policy.stall_after_us);
}

static void on_pause_due(struct timer *timer)
{
    struct life *life = OWNER(timer, struct life, pause);
    struct table *table = life->table;
    struct connection *connection = table_connection(table);

    if (table->session.first_burst && is_still_busy(life)) {
        timer_set(&connection->timers, timer, table->session.updated_at + PAUSE_US);
        return;
    }
    end_burst(life);
}

static void begin(struct life *life)
{
    struct table *table = life->table;
    bool afresh = !table->has_past && !table->former_paths;

    life->begun = table->has_past = true;
    life->settled = false;
    life->dumping_first = table->session.first_burst = afresh;
    life->began_at = table_connection(table)->now;
    life->arrived_us = peer_reporter(table->peer)->emitter.time_us;
    life->former_paths = table->former_paths;
    table_note_happening(table, afresh ? TABLE_BEGAN_AFRESH : TABLE_BEGAN_AGAIN, 0);
    if (afresh)
        timer_set(&table_connection(table)->timers, &life->pause, life->began_at + PAUSE_US);
}

static void hear_update_over(struct life *life)
{
    struct table *table = life->table;
    const struct emitter *emitter = &peer_reporter(table->peer)->emitter;
    uint32_t paths = table_paths(table);

    if (table->session.first_burst || table->former_paths < life->former_paths)
        life->arrived_us = emitter->time_us;
    life->former_paths = table->former_paths;
    if (table->session.first_burst || paths > life->grown_paths + paths / GROWTH_DIVISOR) {
        life->grown_paths = paths;
        life->grown_sequence = emitter->sequence;
    }
    settle_if_due(life);
}

/* Routes that came after a pause have rows by now. The note says which of them are no changes. */
static void end_first_dump(struct life *life, uint64_t sequence)
{
    if (!life->dumping_first)
        return;
    life->dumping_first = false;
    table_note_happening(life->table, TABLE_DUMPED, sequence);
    end_burst(life);
}

static void hear_closed(struct life *life)
{
    struct table *table = life->table;
    bool lost = table->session.outcome != OUTCOME_PEER_DOWN;

    if (life->begun) {
        end_burst(life);
        table_note_happening(table, lost ? TABLE_WAS_LOST : TABLE_WENT_DOWN,
                             table->store.path_count);
    }
    timer_cancel(&table_connection(table)->timers, &life->pause);
    table_unlisten(table, &life->listener);
    free(life);
}

static void on_news(struct listener *listener, enum news news)
{
    struct life *life = OWNER(listener, struct life, listener);
    struct table *table = life->table;

    if (news == NEWS_ANNOUNCEMENTS && (!life->begun || !table->has_past))
        begin(life);
    else if (news == NEWS_UPDATE_OVER && life->begun)
        hear_update_over(life);
    else if (news == NEWS_END_OF_RIB && !table->session.early_marker)
        end_first_dump(life, peer_reporter(table->peer)->emitter.sequence);
    else if (news == NEWS_DUMP_OVER)
        end_first_dump(life, life->grown_sequence);
    else if (news == NEWS_FORMER_GONE && life->begun)
        settle_if_due(life);
    else if (news == NEWS_CLOSED)
        hear_closed(life);
}

void life_watch(struct table *table)
{
    if (!table->class->name ||
        !emitter_is_wanted(&peer_reporter(table->peer)->emitter, EVENT_TABLE_NOTE))
        return;

    struct life *life = must_calloc(1, sizeof *life);
    *life = (struct life){.listener.on_news = on_news, .table = table, .pause.fire = on_pause_due};
    table_listen(table, &life->listener);
}
