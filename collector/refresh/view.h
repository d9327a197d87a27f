/* One table of one peer, and the windows that are counting on it. All changes go through here. */
#pragma once

#include "collector/feed/feed.h"
#include "collector/refresh/scope_index.h"
#include "collector/rib/table.h"
#include "parsers/attributes/as_width.h"
#include "parsers/nlri/reading.h"

/* Something that outlasts a window, such as an alert about its purge, but not its view. */
struct follow_up {
    struct link link;
    void (*end)(struct follow_up *follow_up, const char *resolution); /* unlinks and frees it */
};

struct peer_view {
    struct link link; /* in the subject's list */
    struct about about;
    struct family family;
    const struct family_class *class;
    enum view name;

    struct table table; /* stays empty in an unknown family */
    struct nlri_reading reading;
    struct as_width_memory as_width;
    bool lost_esis; /* it has had an EVPN route with an ESI that its table does not keep */
    /* A route is stale for a window if its generation is below the window's. */
    uint32_t generation;
    struct scope_index scopes;

    bool end_of_rib;
    bool had_baseline;        /* it was once known to be whole, */
    uint64_t baseline_losses; /* at this count of the feed's losses */
    bool truncated;           /* a limit has refused routes since */
    uint64_t refusals;
    uint64_t unreadable; /* mirrored UPDATEs whose effect on the receiver's table is unknown */

    struct window *initial, *burst; /* or NULL */
    bool initial_over;
    bool settled, has_updates; /* settled: past its first dump */
    bool may_infer;
    int64_t last_update_now, last_update_router_us;

    struct tracker *tracker; /* of a mirrored view that has seen a ROUTE-REFRESH */
    struct list follow_ups;
};

/* NULL if there is none. */
struct peer_view *view_find(const struct subject *subject, struct family family, enum view name);
struct peer_view *view_add(struct feed *feed, struct subject *subject, struct family family,
                           enum view name);
/* Ends what watches the view, once its published windows have ended. */
void view_retire(struct peer_view *view, const char *resolution);
/* After view_retire(), and as table_free() says. */
void view_free(struct peer_view *view);

static inline bool view_is_mirrored(const struct peer_view *view)
{
    return view->name == VIEW_MIRRORED_IN || view->name == VIEW_MIRRORED_OUT;
}

enum direction view_direction(const struct peer_view *view);
/* The same peer and family's Route Monitoring view that has routes: pre-policy, else post-policy.
 */
struct peer_view *view_monitored(const struct peer_view *view);
const char *view_family_name(const struct peer_view *view);

/* An UPDATE that cannot be read counts as a lost one. */
static inline uint64_t view_losses(const struct peer_view *view)
{
    return view->about.feed->losses + view->unreadable;
}

bool view_is_exact(const struct peer_view *view);
void view_mark_whole(struct peer_view *view);
/* It is not exact until it has been refreshed whole. Open windows go on as they are. */
void view_mark_doubtful(struct peer_view *view);

/* A hint: this route comes next. */
void view_expect(struct peer_view *view, const struct nlri *nlri);
/* Brackets the routes of one UPDATE. */
void view_begin_update(struct peer_view *view, bool withdrawal);
void view_announce(struct peer_view *view, const struct nlri *nlri, uint32_t attributes);
void view_withdraw(struct peer_view *view, const struct nlri *nlri);
void view_end_update(struct peer_view *view);
/* The table may now be sent again, and that is no refresh. */
void view_expect_dump(struct peer_view *view);
void view_end_of_rib(struct peer_view *view);

/* For the sweeps. Neither gives an event. */
void view_borrow(struct peer_view *view, uint32_t key, struct path path);
void view_remove(struct peer_view *view, uint32_t key, const struct nlri *nlri, struct path path);
