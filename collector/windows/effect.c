#include "collector/windows/effect.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/windows/difference.h"
#include "collector/windows/routes_lost.h"
#include "support/memory.h"

struct effect {
    struct effects *group;
    struct table *table; /* NULL once it is done, or if it never was */
    struct log_reader reader;
    uint64_t losses_at_start, lapses_at_start;
    bool whole_at_start, cut_short;
    struct timer timer;
    struct job job;
    struct difference *difference; /* while the job runs */
};

struct effects {
    enum window_kind kind;
    uint64_t window; /* 0 while they are tentative */
    const struct scope *scope;
    struct selection kept;
    struct stamp started;
    bool released;
    struct effects_ending ending;
    struct effect each[2];
};

#define EACH_EFFECT(effect, effects)                                                             \
    for (struct effect * (effect) = (effects)->each; (effect) < (effects)->each + 2; (effect)++) \
        if ((effect)->table)

static const struct scope everything = {.whole_family = true};

static void free_if_done(struct effects *effects)
{
    if (!effects->released || effects->each[0].table || effects->each[1].table)
        return;
    selection_free(&effects->kept);
    free(effects);
}

static void leave_table(struct effect *effect, bool explained)
{
    if (explained)
        change_log_account(effect->reader.log);
    change_log_leave(&effect->reader);
    timer_cancel(&table_connection(effect->table)->timers, &effect->timer);
    effect->table = NULL;
}

static enum accuracy accuracy_of(const struct effect *effect, bool in_doubt)
{
    const struct table *table = effect->table;

    if (!effect->whole_at_start || !table_is_exact(table) || table->former_paths || in_doubt ||
        effect->cut_short || effect->reader.overrun ||
        effect->losses_at_start != table_losses(table) ||
        effect->lapses_at_start != table->session.lapses)
        return ACCURACY_PARTIAL;
    return effect->group->kind == WINDOW_INFERRED ? ACCURACY_ESTIMATED : ACCURACY_EXACT;
}

static void report(struct effect *effect, struct effect_report *sums, bool in_doubt)
{
    const struct effects *group = effect->group;
    struct table *table = effect->table;
    /* Some routers withdraw a peer's routes just before they report it down. */
    bool peer_went = effect->cut_short && table->session.outcome == OUTCOME_PEER_DOWN;

    sums->kind = group->kind;
    sums->accuracy = accuracy_of(effect, in_doubt);
    sums->started_us = group->started.wall_us;
    sums->settled_us =
        connection_stamp_at(table_connection(table), MAX(effect->reader.busy_at, group->ending.at))
            .wall_us;
    report_effect(sums);
    if (!group->ending.alerted && !peer_went)
        routes_lost_check(table, sums, group->started.now);
}

static void conclude_step(struct job *job, size_t *budget)
{
    struct effect *effect = OWNER(job, struct effect, job);
    struct table *table = effect->table;
    struct effect_report sums;
    bool in_doubt;

    if (!effect->difference)
        effect->difference =
            difference_begin(table, &effect->reader, effect->group->scope, effect->group->window);
    if (!difference_step(effect->difference, budget))
        return;
    difference_end(effect->difference, &sums, &in_doubt);
    job_done(table->peer->router, job);
    /* FRR fills a view that it cannot monitor with withdrawals. */
    if (table->session.announced || sums.removed)
        report(effect, &sums, in_doubt);
    leave_table(effect, true);
    free_if_done(effect->group);
}

static void conclude(struct effect *effect)
{
    struct connection *connection = table_connection(effect->table);

    timer_cancel(&connection->timers, &effect->timer);
    if (!effect->job.step)
        job_start(connection->router, &effect->job, &connection->reporter, conclude_step);
}

static int64_t settles_at(struct effect *effect)
{
    return MAX(change_log_busy_at(&effect->reader), effect->group->ending.at) +
           settling_time(effect->table->peer);
}

static void on_timer(struct timer *timer)
{
    struct effect *effect = OWNER(timer, struct effect, timer);
    struct connection *connection = table_connection(effect->table);
    int64_t due = settles_at(effect);
    int64_t latest = effect->group->ending.at + effect->table->peer->policy.overdue_after_us;

    if (due > connection->now && latest > connection->now) {
        timer_set(&connection->timers, timer,
                  MIN(MIN(due, latest), connection->now + LOOK_BACK_US));
        return;
    }
    effect->cut_short = due > connection->now && effect->group->kind != WINDOW_INITIAL;
    conclude(effect);
}

/* A dump's effect is released only when the dump is known to be over. */
static void on_table_ending(struct log_reader *reader)
{
    struct effect *effect = OWNER(reader, struct effect, reader);
    const struct effects *group = effect->group;

    if (!group->window) {
        leave_table(effect, false);
        return;
    }
    effect->cut_short =
        group->kind != WINDOW_INITIAL &&
        (!group->released || settles_at(effect) > table_connection(effect->table)->now);
    conclude(effect);
}

/* An earlier window's effect that has had a moment's calm must not take in the next one's changes.
 */
static void conclude_earlier(const struct change_log *log, int64_t now)
{
    LIST_EACH (struct effect, earlier, change_log_readers(log), reader.link) {
        const struct effects *group = earlier->group;
        if (group->released &&
            now - MAX(change_log_busy_at(&earlier->reader), group->ending.at) >= SECOND)
            conclude(earlier);
    }
}

static void watch(struct effects *effects, struct effect *effect, struct table *table)
{
    struct change_log *log = change_log_of(table);
    bool marked = effects->kind == WINDOW_ENHANCED || effects->kind == WINDOW_OPTIONS;

    *effect = (struct effect){.group = effects,
                              .table = table,
                              .reader = {.looks_back = !marked && effects->kind != WINDOW_INITIAL,
                                         .on_ending = on_table_ending},
                              .losses_at_start = table_losses(table),
                              .lapses_at_start = table->session.lapses,
                              .whole_at_start = table_is_exact(table),
                              /* After the sweeps that are due at the same time. */
                              .timer = {on_timer, .order = UINT64_MAX}};
    if (marked)
        conclude_earlier(log, effects->started.now);
    change_log_read(log, &effect->reader, effects->started.now);
}

static struct effects *effects_new(const struct table *table, enum window_kind kind,
                                   const struct scope *scope, int64_t since)
{
    struct effects *effects = must_calloc(1, sizeof *effects);

    effects->kind = kind;
    effects->scope = scope;
    effects->started = connection_stamp_at(table_connection(table), since);
    return effects;
}

struct effects *effects_begin(struct table *table, enum window_kind kind, const struct scope *scope,
                              int64_t since)
{
    static const enum view views[][2] = {[DIRECTION_IN] = {VIEW_IN_PRE, VIEW_IN_POST},
                                         [DIRECTION_OUT] = {VIEW_OUT_PRE, VIEW_OUT_POST}};
    struct effects *effects = effects_new(table, kind, scope, since);

    for (size_t i = 0; i < COUNT_OF(effects->each) && table->class->name; i++) {
        struct table *monitored =
            table_find_live(table->peer, table->family, views[view_direction(table->view)][i]);
        if (monitored)
            watch(effects, &effects->each[i], monitored);
    }
    return effects;
}

struct effects *effects_begin_dump(struct table *table)
{
    struct effects *effects =
        effects_new(table, WINDOW_INITIAL, &everything, table_connection(table)->now);

    watch(effects, effects->each, table);
    effects->each[0].whole_at_start = table->former_was_whole;
    return effects;
}

void effects_publish(struct effects *effects, uint64_t window)
{
    effects->window = window;
}

void effects_discard(struct effects *effects, bool explained)
{
    EACH_EFFECT (effect, effects)
        leave_table(effect, explained);
    effects->released = true;
    free_if_done(effects);
}

void effects_release(struct effects *effects, struct effects_ending ending)
{
    effects->released = true;
    effects->ending = ending;
    if (ending.selection) {
        effects->kept = *ending.selection;
        *ending.selection = (struct selection){0};
        effects->scope = &effects->kept.scope;
    }
    EACH_EFFECT (effect, effects) {
        struct connection *connection = table_connection(effect->table);
        if (!effect->job.step)
            timer_set(&connection->timers, &effect->timer, connection->now);
    }
    free_if_done(effects);
}

int64_t effects_busy_at(struct effects *effects)
{
    int64_t latest = effects->started.now;

    EACH_EFFECT (effect, effects) {
        int64_t busy_at = change_log_busy_at(&effect->reader);
        latest = MAX(latest, busy_at);
    }
    return latest;
}

unsigned effects_claims_on(struct table *table)
{
    unsigned claims = 0;

    LIST_EACH (struct effect, effect, change_log_readers(change_log_of(table)), reader.link) {
        if (effect->group->window)
            return CLAIM_WINDOW;
        claims |=
            effect->group->kind == WINDOW_INFERRED ? CLAIM_SUSPECTED_REFRESH : CLAIM_SUSPECTED_BULK;
    }
    return claims;
}

static void hand_over(const struct effect *effect)
{
    LIST_EACH (struct effect, heir, change_log_readers(effect->reader.log), reader.link) {
        if (!heir->group->window || heir->job.step || heir->reader.from <= effect->reader.from)
            continue;
        heir->reader.from = effect->reader.from;
        heir->group->started = effect->group->started;
    }
}

void effects_hand_over(struct effects *effects)
{
    EACH_EFFECT (effect, effects)
        hand_over(effect);
}
