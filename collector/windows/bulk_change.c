/* A surge in the table's change log makes a suspect, whose effects start to read at once. It
 * becomes a window only when the other explanations have had time to show: a refresh that is
 * inferred from the repeats among the changes, or a Peer Down that follows its own withdrawals. */
#include "collector/windows/bulk_change.h"

#include <stdlib.h>
#include <sys/param.h>

#include "collector/windows/change_log.h"
#include "collector/windows/window.h"
#include "support/memory.h"

#define SUSPECT_US SECOND
/* What one peer does reaches the others' Adj-RIB-Out within the advertisement interval (RFC 4271).
 */
#define ADVERTISEMENT_US (35 * SECOND)

/* A view has stood still if it had less than this part of another's changes. */
enum { STILL_DIVISOR = 20 };

struct suspect {
    struct window window;
    struct bulk_change *bulk;
    int64_t noticed_at;
    bool only_removals;
};

struct bulk_change {
    struct listener listener;
    struct table *table;
    struct change_log *log;
    struct suspect *suspect; /* or NULL */
};

static uint64_t changes_in(struct surge surge)
{
    return surge.added + surge.removed + surge.changed;
}

/* The same routes before policy, if the table is after it and the router monitors both. */
static struct table *before_policy(const struct table *table)
{
    enum view view = table->view == VIEW_IN_POST ? VIEW_IN_PRE : VIEW_OUT_PRE;
    struct table *before = table_find_live(table->peer, table->family, view);
    bool after_policy = table->view == VIEW_IN_POST || table->view == VIEW_OUT_POST;

    return after_policy && before && before->session.announced && before->session.settled ? before
                                                                                          : NULL;
}

static bool is_local_policy(const struct table *table, struct surge surge)
{
    struct table *before = before_policy(table);

    return before &&
           changes_in(change_log_surge(change_log_of(before))) <= changes_in(surge) / STILL_DIVISOR;
}

/* NULL where the router does not show enough to tell. */
static const char *cause_of(struct bulk_change *bulk)
{
    if (is_local_policy(bulk->table, change_log_surge(bulk->log)))
        return "local_policy";
    bool inbound = view_direction(bulk->table->view) == DIRECTION_IN;
    return inbound && (bulk->table->view == VIEW_IN_PRE || before_policy(bulk->table)) ? "peer"
                                                                                       : NULL;
}

static void forget(struct suspect *suspect)
{
    suspect->bulk->suspect = NULL;
    free(suspect);
}

static int64_t dismiss(struct suspect *suspect)
{
    effects_hand_over(suspect->window.effects);
    effects_discard(suspect->window.effects, true);
    suspect->window.effects = NULL;
    window_discard(&suspect->window);
    forget(suspect);
    return WINDOW_ENDED;
}

static void end(struct window *window, enum outcome outcome)
{
    window->last_progress =
        connection_stamp_at(window_connection(window), effects_busy_at(window->effects));
    window_end(window, outcome, window->last_progress);
    forget(OWNER(window, struct suspect, window));
}

static bool follows_upheaval(const struct window *window)
{
    return view_direction(window_table(window)->view) == DIRECTION_OUT &&
           window_connection(window)->upheaval_at > window->started.now - ADVERTISEMENT_US &&
           window_connection(window)->upheaval_at > window_table(window)->peer->session.up_at;
}

static bool is_explained(const struct window *window)
{
    return (effects_claims_on(window_table(window)) & CLAIM_WINDOW) || follows_upheaval(window);
}

static int64_t check(struct window *window)
{
    struct suspect *suspect = OWNER(window, struct suspect, window);
    struct table *table = window_table(window);
    int64_t now = window_connection(window)->now;
    int64_t settles_at = effects_busy_at(window->effects) + settling_time(table->peer);
    bool overdue = now - suspect->noticed_at >= window_policy(window)->overdue_after_us;

    if (window->number && (settles_at <= now || overdue)) {
        end(window, OUTCOME_COMPLETED);
        return WINDOW_ENDED;
    }
    if (window->number)
        return MIN(settles_at, now + SECOND);
    if (is_explained(window))
        return dismiss(suspect);

    if (now - suspect->noticed_at <= SUSPECT_US) /* the other view may lag, and the surge ages */
        window->cause = cause_of(suspect->bulk);

    bool waits = now - suspect->noticed_at < SUSPECT_US ||
                 (effects_claims_on(table) & CLAIM_SUSPECTED_REFRESH) ||
                 (suspect->only_removals && settles_at > now);
    if (waits && !overdue)
        return now + SUSPECT_US / 4;
    window_publish(window);
    return now;
}

static const struct window_class class = {check, end};

static void suspect_surge(struct bulk_change *bulk, struct surge surge)
{
    struct table *table = bulk->table;
    struct connection *connection = table_connection(table);
    struct suspect *suspect = bulk->suspect = must_calloc(1, sizeof *suspect);
    struct window *window = &suspect->window;

    window_init(window, table, WINDOW_BULK_CHANGE, &class, NULL);
    window->started = connection_stamp_at(connection, surge.began);
    window->effects =
        effects_begin(table, WINDOW_BULK_CHANGE, &window->selection.scope, surge.began);
    window->cause = cause_of(bulk);
    suspect->bulk = bulk;
    suspect->noticed_at = connection->now;
    window_recheck(window);
}

/* Where monitoring has no path identifiers, a dump's second path of a prefix shows as a change. */
static bool is_like_a_dump(struct surge surge)
{
    return surge.added > surge.touched / 2;
}

/* New routes alone are a peer's ordinary growth or a dump that had paused, unless they were all
 * there before policy. */
static bool is_large(const struct table *table, struct surge surge)
{
    const struct peer_policy *policy = &table->peer->policy;
    uint64_t before = table_paths(table) + surge.removed - surge.added, moved = surge.touched;

    if (table->session.dumping && is_like_a_dump(surge))
        return false;
    if (surge.added >= policy->bulk_minimum && table_is_exact(table) &&
        is_local_policy(table, surge))
        moved += surge.added;
    return moved >= policy->bulk_minimum &&
           (moved >= policy->bulk_routes || (double)moved >= policy->bulk_share * (double)before);
}

static void judge(struct bulk_change *bulk)
{
    struct table *table = bulk->table;
    struct surge surge = change_log_surge(bulk->log);

    if (!is_large(table, surge))
        return;
    if (view_direction(table->view) == DIRECTION_IN)
        table_connection(table)->upheaval_at = table_connection(table)->now;
    if (!(effects_claims_on(table) & (CLAIM_WINDOW | CLAIM_SUSPECTED_BULK)))
        suspect_surge(bulk, surge);
    if (bulk->suspect)
        bulk->suspect->only_removals = surge.changed + surge.added <= surge.removed / STILL_DIVISOR;
}

static void hear_ending(struct bulk_change *bulk)
{
    struct window *window = &bulk->suspect->window;

    if (bulk->table->session.outcome == OUTCOME_PEER_DOWN || is_explained(window))
        dismiss(bulk->suspect);
    else
        window_publish(window);
}

static void on_news(struct listener *listener, enum news news)
{
    struct bulk_change *bulk = OWNER(listener, struct bulk_change, listener);

    if (news == NEWS_UPDATE_OVER && change_log_has_moved(bulk->log)) {
        judge(bulk);
    } else if (news == NEWS_DUMP_OVER && !(effects_claims_on(bulk->table) & CLAIM_SUSPECTED_BULK)) {
        change_log_account(bulk->log);
    } else if (news == NEWS_ENDING && bulk->suspect && !bulk->suspect->window.number) {
        hear_ending(bulk);
    } else if (news == NEWS_CLOSED) {
        table_unlisten(bulk->table, listener);
        free(bulk);
    }
}

void bulk_change_watch(struct table *table)
{
    struct bulk_change *bulk = must_calloc(1, sizeof *bulk);

    *bulk = (struct bulk_change){.listener = {.on_news = on_news, .skips_dump = true},
                                 .table = table,
                                 .log = change_log_of(table)};
    table_listen(table, &bulk->listener);
}
