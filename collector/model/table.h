/* A table: the routes of one peer, family and view.
 *
 * Every operation on a table says what it changed: it hands a struct change to each listener, and
 * then to its caller. A table does not know who listens, or why.
 *
 * Each path bears the table's generation at the time that it was last announced. table_mark()
 * starts a new generation, so "not announced since" is one comparison, and marking touches no
 * route.
 *
 * When its session ends, a table becomes former: its paths stay where they are, and a mark hides
 * them from everything that shows the present. The next session's routes replace them one by one,
 * which tells what changed in between. former.h takes care of those that do not come back. */
#pragma once

#include "collector/model/peer.h"
#include "collector/rib/walk.h"
#include "parsers/attributes/as_width.h"
#include "parsers/nlri/reading.h"
#include "sinks/event/table_note.h"

struct change {
    /* Against what the collector knew, which may be a former path. */
    enum route_change what;
    uint32_t key;
    const struct nlri *nlri;
    struct path before, after; /* each has no attributes where there was no path */
    bool was_live;
};

/* All else that a table tells its listeners. */
enum news {
    NEWS_ANNOUNCEMENTS, /* those of one UPDATE follow */
    NEWS_WITHDRAWALS,
    NEWS_UPDATE_OVER,

    NEWS_END_OF_RIB,
    NEWS_STATISTICS,
    NEWS_DUMP_EXPECTED, /* the table may now be sent again, and that is no refresh */
    NEWS_DUMP_OVER,     /* its first dump has ended, in whatever way */
    NEWS_FORMER_GONE,   /* its last former paths were reported missing, or forgotten */
    NEWS_LOSS,          /* messages went missing */

    /* The session ends in three steps. Jobs that the first two start are run before the last. */
    NEWS_ENDING,
    NEWS_WINDOWS_ENDED,
    NEWS_CLOSED, /* each listener must leave */
};

/* Its owner embeds it. On news it may remove itself, and no other. */
struct listener {
    struct link link;
    void (*on_change)(struct listener *listener, const struct change *change); /* may be NULL */
    void (*on_news)(struct listener *listener, enum news news);
    bool skips_dump; /* it hears of no UPDATE until the table has settled */
};

enum table_state {
    TABLE_FORMER,
    TABLE_LIVE,
    TABLE_YIELDED, /* a later connection has the routes: see takeover.h */
};

/* What shows that a table holds all that its sender has sent. */
enum wholeness {
    WHOLE_UNKNOWN,
    WHOLE_ASSUMED, /* a marker came, and nothing says that the start of the dump was missed */
    WHOLE_PROVEN,
};

/* What one session has shown of a table. */
struct table_session {
    bool announced;    /* it has had a route */
    bool end_of_rib;   /* it has had a marker */
    bool early_marker; /* one came before any route, so none can be trusted to end its dump */
    bool dumping;      /* its first dump is under way */
    bool settled;      /* that has had its marker, or has paused */
    bool first_burst;  /* see life.h */
    bool refreshed;    /* it has had a ROUTE-REFRESH */
    bool ending;
    bool paths_collapse; /* monitoring left out the path identifiers that the session has */
    bool lost_esis;      /* it has had an EVPN route with an ESI that it does not keep */
    bool truncated;      /* a limit has refused routes */
    enum wholeness wholeness;
    uint64_t whole_at_losses; /* table_losses(), when it was last whole */
    uint64_t unreadable;      /* mirrored UPDATEs whose effect on the receiver is unknown */
    int64_t first_router_us;  /* the timestamp of its first announcement */
    uint64_t lapses;          /* how often it has lost track of a route */
    int64_t updated_at, updated_router_us; /* its last UPDATE; NEVER before a dump */
    enum outcome outcome;                  /* of its windows, from NEWS_ENDING on */
};

struct table {
    struct link link; /* in the peer's list */
    struct peer *peer;
    struct family family;
    const struct family_class *class;
    enum view view;
    enum table_state state;

    struct path_store store; /* stays empty in an unknown family */
    uint32_t generation;
    uint32_t live_from; /* the paths of earlier generations are former */
    uint32_t former_paths;
    struct list listeners;

    bool negotiated_add_path;
    struct nlri_reading reading;
    struct as_width_memory as_width;
    struct table_session session;
    bool has_past;     /* route history knows it, so it is kept even when empty */
    bool marked_empty; /* while not live, it had a marker that FRR sends for any view */

    /* For former.h: */
    struct link former_link;
    struct timer forget;
    unsigned sweeps;        /* jobs that are yet to finish */
    bool former_was_whole;  /* it was exact when its last session ended */
    bool marked_on_connect; /* the router ended its last dump to a new connection with a marker */
    uint8_t noted;          /* for table_renew_note() */
};

/* In any state; NULL if there is none. */
struct table *table_find(const struct peer *peer, struct family family, enum view view);
struct table *table_find_live(const struct peer *peer, struct family family, enum view view);
/* The live Route Monitoring table with routes that is nearest to what crosses the wire, for the
 * same peer, family and direction. Else NULL. */
struct table *table_monitored(const struct table *table);
/* It starts as an empty former one. */
struct table *table_add(struct peer *peer, struct family family, enum view view);
/* For one with no paths, or just before rib_dismantle(). */
void table_free(struct table *table);
/* For a former one. */
void table_move(struct table *table, struct peer *to);

/* A former table starts a new session. */
void table_wake(struct table *table);
/* After NEWS_CLOSED: all its paths become former. */
void table_retire(struct table *table);
/* Sets the way to read its UPDATEs from the OPENs. */
void table_expect_negotiated(struct table *table);

void table_listen(struct table *table, struct listener *listener);
void table_unlisten(struct table *table, struct listener *listener);
/* The one that has this function, or NULL. */
struct listener *table_listener(const struct table *table,
                                void (*on_news)(struct listener *, enum news));
void table_tell(struct table *table, enum news news);

/* What the saved tables need to know besides its routes. */
struct note table_note(const struct table *table);

/* These two tell route history, if there is one, what no event says. */
void table_note_happening(const struct table *table, enum table_happening what, uint64_t value);
/* A path as it was before the next event. `action` is ROUTE_FORGET if the table is ending. */
void table_note_prior(const struct table *table, uint32_t key, struct path path,
                      enum route_action action);

struct key table_key_of(struct table *table, const struct nlri *nlri);
struct path table_path_of(const struct table *table, const struct nlri *nlri, uint32_t attributes);

/* Comes before the routes of an UPDATE, and NEWS_UPDATE_OVER after them. */
void table_begin_update(struct table *table, bool announces);
/* Each of these two fills in `change`, and leaves the caller a reference to `before.attributes`,
 * for table_release(). */
void table_announce(struct table *table, const struct nlri *nlri, uint32_t attributes,
                    struct change *change);
void table_withdraw(struct table *table, const struct nlri *nlri, struct change *change);
void table_release(struct table *table, uint32_t attributes);

/* Removes a path that the collector concludes is gone, and gives its `route` event. `window` is
 * the number of the window that shows it, or 0. */
void table_conclude_gone(struct table *table, uint32_t key, struct path path,
                         enum route_action action, uint64_t window);
/* Removes a former path, with no event and no word to the listeners. */
void table_drop(struct table *table, uint32_t key, struct path path);
/* Stores a path in the present generation, with no event and no word to the listeners. */
void table_put_quietly(struct table *table, uint32_t key, struct path path);
/* Tags a path that has just been announced, until it is announced again. */
void table_tag(struct table *table, uint32_t key, struct path path);
/* The routes of `group` become this one path. `scratch` holds its NLRI. */
void table_describe_path(const struct table *table, uint32_t key, struct path path,
                         struct route_group *group, struct buffer *scratch);

void table_set_truncated(struct table *table, bool truncated);
void table_mark_whole(struct table *table, enum wholeness wholeness);
/* It is not exact until it has been refreshed whole. Open windows go on as they are. */
void table_doubt(struct table *table);
/* The monitored table that a mirrored one is filled from at BoRR, if it was never whole; or NULL.
 */
const struct table *table_filler(const struct table *table);
bool table_is_exact(const struct table *table);
bool table_has_live(const struct table *table, uint32_t key);

/* Starts a generation, and returns it. It is even, which leaves a bit for table_tag(). */
static inline uint32_t table_mark(struct table *table)
{
    return table->generation += 2;
}

static inline bool path_is_tagged(struct path path)
{
    return path.generation & 1;
}

static inline bool table_path_is_live(const struct table *table, struct path path)
{
    return path.generation >= table->live_from;
}

/* Those that are not former. */
static inline uint32_t table_paths(const struct table *table)
{
    return table->store.path_count - table->former_paths;
}

static inline struct connection *table_connection(const struct table *table)
{
    return table->peer->connection;
}

/* How often messages about it went missing. An UPDATE that cannot be read counts as a lost one. */
static inline uint64_t table_losses(const struct table *table)
{
    return table_connection(table)->losses + table->session.unreadable;
}

/* That has happened in its present session. */
static inline bool table_had_loss(const struct table *table)
{
    return peer_had_loss(table->peer) || table->session.unreadable;
}

static inline struct event_source table_source(const struct table *table)
{
    return (struct event_source){peer_reporter(table->peer), &table->peer->label, &table->family};
}

static inline const char *table_family_name(const struct table *table)
{
    return table->class->name ? table->class->name : "unknown-family";
}
