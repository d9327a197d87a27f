#include "collector/windows/window.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "collector/model/outage.h"

#define REPORT_INTERVAL SECOND

bool window_had_loss(const struct window *window)
{
    const struct table *table = window_table(window);

    return window->losses_at_start != table_losses(table) || table->peer->collided ||
           window->selection.ambiguous;
}

/* Judged each time: a collector that connects late may see a BoRR before any UPDATE. */
static bool sees_routes(const struct window *window)
{
    const struct table *table = window_table(window);

    return table->class->name &&
           (!view_is_mirrored(table->view) || window_connection(window)->mirrors_updates);
}

/* A bulk change sends nothing again, so no route is stale for it. Its effect has its numbers. */
bool window_has_counts(const struct window *window)
{
    return sees_routes(window) && window->kind != WINDOW_BULK_CHANGE;
}

bool window_is_exact(const struct window *window)
{
    return window->exact && !window_had_loss(window) && sees_routes(window) &&
           window->lapses_at_start == window_table(window)->session.lapses;
}

static enum accuracy accuracy_of(const struct window *window)
{
    if (!sees_routes(window))
        return ACCURACY_TIMING_ONLY;
    if (window->kind == WINDOW_INFERRED)
        return ACCURACY_ESTIMATED;
    return window_is_exact(window) ? ACCURACY_EXACT : ACCURACY_PARTIAL;
}

static int64_t open_for(const struct window *window)
{
    return window_connection(window)->now - window->started.now;
}

struct window_report window_report_of(const struct window *window)
{
    return (struct window_report){.source = table_source(window_table(window)),
                                  .number = window->number,
                                  .kind = window->kind,
                                  .view = window_table(window)->view,
                                  .accuracy = accuracy_of(window),
                                  .scope = (const char *)window->selection.words.data,
                                  .cause = window->cause,
                                  .counts = window_has_counts(window) ? &window->counts : NULL,
                                  .started_us = window->started.wall_us,
                                  .last_progress_us = window->last_progress.wall_us,
                                  .open_us = open_for(window),
                                  .stalled = window->alert.number,
                                  .details = &window->details,
                                  .stale_routes = window->stale_routes};
}

static void report(struct window *window, enum event_type type)
{
    struct window_report state = window_report_of(window);

    window->report_due = NEVER;
    if (window->number)
        report_window(&state, type);
}

static void on_timer(struct timer *timer)
{
    struct window *window = OWNER(timer, struct window, open.timer);
    struct connection *connection = window_connection(window);

    if (window->report_due <= connection->now)
        report(window, EVENT_REFRESH_PROGRESS);
    int64_t due = window->class->check(window);
    if (due != WINDOW_ENDED)
        timer_set(&connection->timers, timer, MIN(due, window->report_due));
}

static void on_interrupt(struct open_window *open, enum outcome outcome)
{
    struct window *window = OWNER(open, struct window, open);

    window->class->interrupt(window, outcome);
}

void window_init(struct window *window, struct table *table, enum window_kind kind,
                 const struct window_class *class, struct selection *selection)
{
    struct stamp now = connection_stamp(table_connection(table));

    *window =
        (struct window){.open = {.table = table, .timer.fire = on_timer, .interrupt = on_interrupt},
                        .class = class,
                        .kind = kind,
                        .exact = table_is_exact(table),
                        .losses_at_start = table_losses(table),
                        .lapses_at_start = table->session.lapses,
                        .started = now,
                        .last_progress = now,
                        .overdue_from = now.now,
                        .report_due = NEVER};
    if (selection) {
        window->selection = *selection;
        *selection = (struct selection){0};
    } else {
        selection_init(&window->selection, NULL);
    }
}

void window_start_counting(struct window *window, uint64_t routes_before)
{
    window->generation = table_mark(window_table(window));
    window->counts.routes_before = window->counts.stale = routes_before;
    window_recheck(window);
}

void window_note_progress(struct window *window)
{
    struct connection *connection = window_connection(window);

    window->last_progress = connection_stamp(connection);
    if (window->report_due == NEVER) {
        window->report_due = connection->now + REPORT_INTERVAL;
        timer_hasten(&connection->timers, &window->open.timer, window->report_due);
    }
}

bool window_count(struct window *window, const struct change *change)
{
    struct window_counts *counts = &window->counts;
    bool announced = change->after.attributes;

    if (!change->was_live) {
        counts->added += announced;
        return announced;
    }
    if (change->before.generation >= window->generation)
        return false;
    counts->stale--;
    counts->refreshed += announced;
    counts->changed +=
        change->what == CHANGE_CHANGED && path_differs(change->before, change->after);
    counts->withdrawn += !announced;
    return true;
}

void window_publish(struct window *window)
{
    struct connection *connection = window_connection(window);

    window->number = window->open.timer.order = ++connection->windows_opened;
    timer_set(&connection->timers, &window->open.timer, connection->now);
    list_append(&connection->windows, &window->open.in_connection);
    list_append(&window_table(window)->peer->windows, &window->open.in_peer);
    if (window->effects)
        effects_publish(window->effects, window->number);
    report(window, EVENT_REFRESH_BEGIN);
}

void window_recheck(struct window *window)
{
    struct connection *connection = window_connection(window);

    timer_hasten(&connection->timers, &window->open.timer, connection->now);
}

void window_discard(struct window *window)
{
    if (window->effects)
        effects_discard(window->effects, false);
    timer_cancel(&window_connection(window)->timers, &window->open.timer);
    selection_free(&window->selection);
    buffer_free(&window->details);
}

void window_end(struct window *window, enum outcome outcome, struct stamp ended)
{
    struct window_report state = window_report_of(window);

    report_window_end(&state, outcome, ended.wall_us, stamp_interval(window->started, ended));
    alert_resolve(&window->alert, outcome_names[outcome]);
    list_remove(&window_connection(window)->windows, &window->open.in_connection);
    list_remove(&window_table(window)->peer->windows, &window->open.in_peer);
    if (window->effects)
        effects_release(window->effects, (struct effects_ending){ended.now, window->loss_alerted,
                                                                 &window->selection});
    window->effects = NULL;
    window_discard(window);
}

static void update_alert(struct alert *alert)
{
    const struct window *window = OWNER(alert, const struct window, alert);

    alert->open_us = figure_of((uint64_t)open_for(window));
    if (!window_has_counts(window))
        return;
    alert->routes_before = figure_of(window->counts.routes_before);
    alert->stale = figure_of(window->counts.stale);
    if (window->kind == WINDOW_INITIAL)
        alert->count = figure_of(window->counts.added);
}

static void fire(struct window *window, enum alert_name name, bool overdue, int64_t threshold)
{
    const struct window_counts *counts = &window->counts;
    const struct table *table = window_table(window);
    bool initial = window->kind == WINDOW_INITIAL;
    char state[96] = "";

    if (window_has_counts(window) && initial)
        snprintf(state, sizeof state, "; %" PRIu64 " routes have come", counts->added);
    else if (window_has_counts(window))
        snprintf(state, sizeof state, "; %" PRIu64 " of %" PRIu64 " routes are still stale",
                 counts->stale, counts->routes_before);
    window->alert = (struct alert){.source = table_source(table),
                                   .name = name,
                                   .reason = overdue ? "overdue" : "no_progress",
                                   .direction = view_direction(table->view),
                                   .window = window->number,
                                   .update = update_alert};
    alert_fire(&window->alert, "The %s %s has %s for %g s with no %s%s.", table_family_name(table),
               initial ? "table dump" : "refresh", overdue ? "been open" : "not moved",
               (double)threshold / SECOND, initial ? "End-of-RIB" : "EoRR", state);
    /* So that stored rows show `stalled`. */
    window->report_due = window_connection(window)->now;
}

int64_t window_watch_for_stall(struct window *window, enum alert_name name)
{
    const struct peer_policy *policy = window_policy(window);
    int64_t now = window_connection(window)->now;
    int64_t overdue_at = window->overdue_from + policy->overdue_after_us;
    int64_t stalled_at = window->last_progress.now + policy->stall_after_us;

    if (window->alert.number)
        return NEVER;
    /* Without counts there is no progress to miss, until the first UPDATE is mirrored. */
    if (!window_has_counts(window) && stalled_at <= now)
        stalled_at = NEVER;

    bool overdue = overdue_at < stalled_at;
    int64_t due = overdue ? overdue_at : stalled_at;
    if (due > now)
        return due;

    int64_t excused_until = outage_excuses(window_table(window)->peer);
    if (excused_until)
        return excused_until;
    fire(window, name, overdue, overdue ? policy->overdue_after_us : policy->stall_after_us);
    return NEVER;
}
