#include "collector/model/takeover.h"

#include <sys/param.h>

#include "collector/model/closing.h"
#include "collector/model/forgetting.h"
#include "collector/model/former.h"
#include "collector/model/peer_lookup.h"
#include "collector/report/anomaly.h"

#define LINGER_US SECOND
#define DISMISSALS_RESET_US (3600 * SECOND)

/* A quiet router that wants two like connections would have them oust each other for ever. */
enum { MAX_DISMISSALS = 32 };

#define EACH_NAMESAKE(other, peer) \
    for (struct peer * (other) = NULL; ((other) = peer_next_namesake(peer, other));)

static bool is_earlier(const struct peer *peer, const struct peer *than)
{
    return peer->connection && peer->connection->number < than->connection->number;
}

/* Mirrored tables do not count, since a new connection brings no dump of them. */
static bool has_something_of_its_own(const struct peer *peer)
{
    if (!peer->overtaken)
        return peer_is_up(peer);
    LIST_EACH (struct table, table, &peer->tables, link)
        if (table_paths(table) && !view_is_mirrored(table->view))
            return true;
    return false;
}

static bool may_dismiss(struct router *router)
{
    if (router->routers->now - router->dismissals_since > DISMISSALS_RESET_US)
        router->dismissals = 0;
    router->dismissals_since = router->routers->now;
    return router->dismissals++ < MAX_DISMISSALS;
}

static void on_lingering(struct timer *timer)
{
    struct connection *connection = OWNER(timer, struct connection, linger);

    if (!connection->overtaken || connection->dismissal)
        return;
    LIST_EACH (struct peer, peer, &connection->peers, in_connection)
        if (has_something_of_its_own(peer))
            return;
    if (may_dismiss(connection->router))
        connection->dismissal = "a later connection took over all its peers";
}

static void overtake(struct peer *earlier)
{
    struct connection *connection = earlier->connection;
    struct routers *routers = connection->routers;

    earlier->overtaken = connection->overtaken = true;
    connection->linger.fire = on_lingering;
    timer_set(&routers->timers, &connection->linger, routers->now + LINGER_US);
}

static bool is_placeholder(const struct table *table)
{
    return table->state != TABLE_LIVE && !table->former_paths && !table->sweeps;
}

/* `table` is former. False if the heir has such a table already. */
static bool hand_over(struct table *table, struct peer *heir)
{
    struct table *own = table_find(heir, table->family, table->view);

    if (own && !is_placeholder(own))
        return false;
    if (own) {
        former_unlist(own);
        table_free(own);
    }
    table_move(table, heir);
    return true;
}

static void inherit(struct peer *heir, struct peer *lost)
{
    LIST_EACH (struct table, table, &lost->tables, link)
        hand_over(table, heir);
    peer_forget(lost, NULL);
}

static void take_table(struct peer *from, struct family family, enum view view, struct peer *to)
{
    struct table *table = table_find_live(from, family, view);

    if (table) {
        struct emitter *idle = &peer_reporter(from)->emitter; /* whose clock may be a tick behind */
        idle->time_us = MAX(idle->time_us, peer_reporter(to)->emitter.time_us);
        tables_close(from, table, OUTCOME_FEED_LOST);
        if (!from->router->routers->options->memory.remember_for_us)
            router_finish_jobs(from->router, peer_reporter(from)); /* one of which drops it */
        reporter_flush(peer_reporter(from));
        from->connection->gave_tables |= is_earlier(from, to);
    }
    if (is_earlier(from, to))
        overtake(from);
    if ((table = table_find(from, family, view)) && (table->former_paths || table->has_past))
        hand_over(table, to);
}

static struct peer *lost_namesake(const struct peer *peer)
{
    EACH_NAMESAKE (other, peer)
        if (!other->connection)
            return other;
    return NULL;
}

static bool is_namesake(const struct peer *peer, const struct peer *candidate)
{
    EACH_NAMESAKE (other, peer)
        if (other == candidate)
            return true;
    return false;
}

/* Another neighbour had its address before. Consumers must not file both under one name. */
static void tell_apart_from_strangers(struct peer *peer)
{
    struct event_peer fields = peer->label.fields;

    for (struct peer *other = NULL; (other = peer_next_labelled(peer->router, &fields, other));)
        if (other->connection != peer->connection && other->tables.count &&
            !is_namesake(peer, other))
            peer->label.fields.bgp_id = peer->bgp_id;
}

void takeover_greet(struct peer *peer)
{
    struct peer *lost = lost_namesake(peer);

    EACH_NAMESAKE (other, peer) {
        if (other->bgp_id == peer->bgp_id) /* so that events go on naming it the same way */
            peer->label.fields.bgp_id = other->label.fields.bgp_id;
        if (is_earlier(other, peer))
            overtake(other);
    }
    if (lost)
        inherit(peer, lost);
    else
        tell_apart_from_strangers(peer);
}

static bool is_other_session(const struct peer *earlier, const struct peer *peer)
{
    return !peer_is_up(peer) || session_ports_differ(&earlier->session, peer->session.local_port,
                                                     peer->session.remote_port);
}

/* On the wire, a second connection that fails says nothing of the first. */
void takeover_compare_sessions(struct peer *peer)
{
    if (connection_is_wire(peer->connection) && !peer_is_up(peer))
        return;
    EACH_NAMESAKE (other, peer)
        if (is_earlier(other, peer) && is_other_session(other, peer))
            LIST_EACH (struct table, table, &other->tables, link)
                take_table(other, table->family, table->view, peer);
}

void takeover_bequeath(struct peer *peer)
{
    struct peer *heir = NULL;

    EACH_NAMESAKE (other, peer)
        if (!heir || is_earlier(heir, other))
            heir = other;
    if (heir)
        inherit(heir, peer);
}

bool takeover_has_successor(const struct peer *peer)
{
    EACH_NAMESAKE (other, peer)
        if (peer_is_up(other) || (other->connection && is_earlier(peer, other)))
            return true;
    return false;
}

void takeover_note_end(const struct connection *ended)
{
    LIST_EACH (struct connection, connection, &ended->router->connections, link)
        if (connection->number < ended->number && connection->gave_tables && !connection->dismissal)
            connection->dismissal = "the connection that took over its tables has ended";
}

struct table *peer_peek_table(struct peer *peer, struct family family, enum view view)
{
    struct table *table = table_find(peer, family, view);

    if (table || peer->tables.count < connection_limits(peer->connection)->tables_per_peer)
        return table ? table : table_add(peer, family, view);
    anomaly_limit(peer_source(peer), LIMIT_TABLES_PER_PEER,
                  "this message about a further table is dropped");
    return NULL;
}

/* False if a later connection has it. */
static bool fetch_table(struct peer *peer, struct family family, enum view view)
{
    EACH_NAMESAKE (other, peer) {
        const struct table *held = table_find(other, family, view);
        if (held && held->state == TABLE_LIVE && is_earlier(peer, other))
            return false;
        if (held)
            take_table(other, family, view, peer);
    }
    return true;
}

struct table *peer_claim_table(struct peer *peer, struct family family, enum view view)
{
    struct table *table = peer->last_table;

    if (table && table->view == view && family_equal(table->family, family))
        return table;
    if ((table = table_find_live(peer, family, view)))
        return peer->last_table = table;

    bool granted = fetch_table(peer, family, view);
    if (!(table = peer_peek_table(peer, family, view)))
        return NULL;
    if (!granted) {
        table->state = TABLE_YIELDED;
        peer->connection->gave_tables = true;
        return table;
    }
    table_wake(table);
    former_keep_longer(table);
    return peer->last_table = table;
}
