/* A table's life: how it is found, wakes and retires. table_routes.c has what changes its routes.
 */
#include "collector/model/table.h"

#include <stdlib.h>

#include "support/memory.h"

/* With no End-of-RIB to say so, a table has settled at its first pause of this length. */
#define PAUSE_AFTER_DUMP SECOND

struct table *table_find(const struct peer *peer, struct family family, enum view view)
{
    LIST_EACH (struct table, table, &peer->tables, link)
        if (table->view == view && family_equal(table->family, family))
            return table;
    return NULL;
}

struct table *table_find_live(const struct peer *peer, struct family family, enum view view)
{
    struct table *table = table_find(peer, family, view);

    return table && table->state == TABLE_LIVE ? table : NULL;
}

struct table *table_monitored(const struct table *table)
{
    /* What crosses the wire is the Adj-RIB-In before policy, and the Adj-RIB-Out after it. */
    static const enum view preferred[][2] = {[DIRECTION_IN] = {VIEW_IN_PRE, VIEW_IN_POST},
                                             [DIRECTION_OUT] = {VIEW_OUT_POST, VIEW_OUT_PRE}};

    for (size_t i = 0; i < 2; i++) {
        struct table *other =
            table_find_live(table->peer, table->family, preferred[view_direction(table->view)][i]);
        if (other && table_paths(other))
            return other;
    }
    return NULL;
}

/* RFC 9069, 5.2: a Loc-RIB's one OPEN is the router's, and any mode means path identifiers. */
void table_expect_negotiated(struct table *table)
{
    const struct negotiation *negotiation = &table->peer->negotiation;

    table->reading = (struct nlri_reading){
        .add_path =
            table->view == VIEW_LOC_RIB
                ? speaker_add_path(&negotiation->speakers[DIRECTION_OUT], table->family) != 0
                : negotiated_add_path(negotiation, table->family, view_direction(table->view)),
        .confirmed = view_is_mirrored(table->view) && negotiation_known(negotiation)};
    table->negotiated_add_path = table->reading.add_path;
}

struct table *table_add(struct peer *peer, struct family family, enum view view)
{
    struct table *table = must_calloc(1, sizeof *table);

    table->peer = peer;
    table->family = family;
    table->class = family_class_of(family);
    table->view = view;
    path_store_init(&table->store, &peer->router->rib, table->class);
    table_expect_negotiated(table);
    list_append(&peer->tables, &table->link);
    peer->router->table_count++;
    return table;
}

static void leave_peer(struct table *table)
{
    list_remove(&table->peer->tables, &table->link);
    table->peer->last_table = NULL;
}

void table_free(struct table *table)
{
    leave_peer(table);
    table->peer->router->table_count--;
    path_store_free(&table->store);
    free(table);
}

void table_move(struct table *table, struct peer *to)
{
    leave_peer(table);
    table->peer = to;
    list_append(&to->tables, &table->link);
}

void table_wake(struct table *table)
{
    table->state = TABLE_LIVE;
    table->as_width = (struct as_width_memory){0};
    table->session = (struct table_session){
        .end_of_rib = table->marked_empty, .settled = table->marked_empty, .updated_at = NEVER};
    if (table->marked_empty && !peer_had_loss(table->peer))
        table_mark_whole(table, WHOLE_PROVEN);
    table->marked_empty = false;
    table_expect_negotiated(table);
}

/* What `former_was_whole` would be, if its session ended now. */
static bool would_be_whole(const struct table *table)
{
    return table_paths(table) ? !table->former_paths && table_is_exact(table)
                              : table->former_was_whole;
}

struct note table_note(const struct table *table)
{
    struct note note = peer_note(table->peer);

    note.has_table = true;
    note.whole = would_be_whole(table);
    note.marked_on_connect = table->marked_on_connect;
    note.family = table->family;
    note.view = table->view;
    return note;
}

/* Gives the saved tables the note of a live table, if it has changed. */
static void table_renew_note(struct table *table)
{
    enum { NOTED = 1, WHOLE = 2, MARKED = 4 };

    if (table->state != TABLE_LIVE)
        return;

    uint8_t facts =
        NOTED | (would_be_whole(table) ? WHOLE : 0) | (table->marked_on_connect ? MARKED : 0);
    if (facts == table->noted)
        return;

    struct note note = table_note(table);
    table->noted = facts;
    report_note(table_source(table), &note);
}

void table_note_happening(const struct table *table, enum table_happening what, uint64_t value)
{
    struct emitter *emitter = &peer_reporter(table->peer)->emitter;
    struct table_note note = {what, table->family, table->view, .value = value};
    struct buffer bytes = {0};

    if (!emitter_is_wanted(emitter, EVENT_TABLE_NOTE))
        return;
    if (what <= TABLE_BEGAN_AGAIN) {
        name_copy(note.vrf, peer_vrf(table->peer));
        name_copy(note.description, peer_description(table->peer));
    }
    table_note_put(&note, &bytes);
    emitter_private(emitter, EVENT_TABLE_NOTE, &table->peer->label.fields,
                    cursor_of(bytes.data, bytes.length));
    buffer_free(&bytes);
}

void table_retire(struct table *table)
{
    struct tally *tally = &peer_reporter(table->peer)->tally;
    uint32_t paths = table_paths(table);

    table_renew_note(table);
    table->former_was_whole = would_be_whole(table);
    table_set_truncated(table, false);
    table->state = TABLE_FORMER;
    table->live_from = table_mark(table);
    table->former_paths += paths;
    table->peer->paths -= paths;
    table->peer->last_table = NULL;
    tally->paths -= paths;
    tally->former_paths += paths;
}

void table_listen(struct table *table, struct listener *listener)
{
    list_append(&table->listeners, &listener->link);
}

void table_unlisten(struct table *table, struct listener *listener)
{
    list_remove(&table->listeners, &listener->link);
}

struct listener *table_listener(const struct table *table,
                                void (*on_news)(struct listener *, enum news))
{
    LIST_EACH (struct listener, listener, &table->listeners, link)
        if (listener->on_news == on_news)
            return listener;
    return NULL;
}

void table_tell(struct table *table, enum news news)
{
    bool of_dump = news <= NEWS_UPDATE_OVER && !table->session.settled;

    LIST_EACH (struct listener, listener, &table->listeners, link)
        if (!of_dump || !listener->skips_dump)
            listener->on_news(listener, news);
    table_renew_note(table);
}

void table_begin_update(struct table *table, bool announces)
{
    struct connection *connection = table_connection(table);
    struct table_session *session = &table->session;
    int64_t router_us = connection->reporter.router_time_us;

    if (session->announced && !session->settled)
        session->settled = connection->now - session->updated_at >= PAUSE_AFTER_DUMP ||
                           (session->updated_router_us &&
                            router_us - session->updated_router_us >= PAUSE_AFTER_DUMP);
    if (!session->announced)
        session->first_router_us = router_us;
    session->updated_at = connection->now;
    session->updated_router_us = router_us;
    table_tell(table, announces ? NEWS_ANNOUNCEMENTS : NEWS_WITHDRAWALS);
    session->announced |= announces;
    connection->announced_views |= (unsigned)announces << table->view;
}

void table_set_truncated(struct table *table, bool truncated)
{
    struct connection *connection = table_connection(table);

    if (table->session.truncated == truncated)
        return;
    table->session.truncated = truncated;
    if (truncated)
        table_note_happening(table, TABLE_LAPSED, 0);
    if (truncated)
        connection->cut_tables++;
    else if (!--connection->cut_tables)
        alert_resolve(&connection->path_limit, "room");
}

void table_mark_whole(struct table *table, enum wholeness wholeness)
{
    table->session.wholeness = wholeness;
    table->session.whole_at_losses = table_losses(table);
    table_renew_note(table);
}

void table_doubt(struct table *table)
{
    table->session.whole_at_losses = UINT64_MAX;
    table_renew_note(table);
}

static bool was_whole(const struct table *table)
{
    return table->session.wholeness == WHOLE_PROVEN ||
           (table->session.wholeness == WHOLE_ASSUMED && !table->peer->session.start_missed);
}

const struct table *table_filler(const struct table *table)
{
    return was_whole(table) ? NULL : table_monitored(table);
}

bool table_is_exact(const struct table *table)
{
    return was_whole(table) && table->session.whole_at_losses == table_losses(table) &&
           !table->session.truncated && !table->session.paths_collapse && !table->peer->collided;
}
