/* A window's effects: the net difference that it made to each monitored view of its routes.
 *
 * An effect reads a table's change log from the window's begin until the table has settled, which
 * is later than the window's end: FRR reports a refresh's routes after the EoRR. It then gives a
 * `window_change` for each route that differs, and a `window_effect` with the sums. */
#pragma once

#include "collector/model/table.h"
#include "collector/windows/selection.h"

struct effects;

/* On the monitored tables of the same peer, family and direction as `table`. They count from
 * `since` on the connection's clock, and cover `scope`, which must last until they are released.
 * Until effects_publish() they are tentative. */
struct effects *effects_begin(struct table *table, enum window_kind kind, const struct scope *scope,
                              int64_t since);
/* On that table alone, from now, against its former routes. */
struct effects *effects_begin_dump(struct table *table);
void effects_publish(struct effects *effects, uint64_t window);
/* They give no event. With `explained`, the changes so far will make no bulk change either. */
void effects_discard(struct effects *effects, bool explained);

/* How the window ended, as far as its effects care. */
struct effects_ending {
    int64_t at;
    bool alerted;                /* an alert has told of its loss of routes already */
    struct selection *selection; /* which holds the scope, to be taken over; may be NULL */
};

/* The window is over: each effect now waits for its table to settle, reports, and goes. */
void effects_release(struct effects *effects, struct effects_ending ending);

/* When any of their tables was last busier than usual. Call it every few seconds. */
int64_t effects_busy_at(struct effects *effects);

/* Who lays claim to a table's present changes, as a set of bits. */
enum { CLAIM_WINDOW = 1, CLAIM_SUSPECTED_REFRESH = 2, CLAIM_SUSPECTED_BULK = 4 };
unsigned effects_claims_on(struct table *table);
/* Tentative ones give what they have read to the windows that claim their tables. */
void effects_hand_over(struct effects *effects);

static inline int64_t settling_time(const struct peer *peer)
{
    const struct peer_policy *policy = &peer->policy;

    return policy->settle_after_us < policy->stall_after_us ? policy->settle_after_us
                                                            : policy->stall_after_us;
}
