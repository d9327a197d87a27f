#include "collector/http/past_tables.h"

#include <stdio.h>
#include <stdlib.h>

#include "collector/http/history_queries.h"
#include "collector/http/route_parameters.h"
#include "sinks/event/values_json.h"

static enum view view_named(const char *name)
{
    enum view view = 0;

    while (view + 1 < VIEW_COUNT && strcmp(view_names[view], name) != 0)
        view++;
    return view;
}

void subject_read(const struct cursor *values, struct table_copy *table)
{
    struct address bgp_id = {0};

    table->router.id = strtoull(cell_text(*values++), NULL, 16);
    address_parse(cell_text(*values++), &table->router.address);
    name_copy(table->router.name, cell_text(*values++));
    table->router.from_wire = values++->length;
    address_parse(cell_text(*values++), &table->peer.address);
    table->peer.asn = (uint32_t)cell_number(*values++);
    rd_parse(cell_text(*values++), &table->peer.rd);
    address_parse(cell_text(*values++), &bgp_id);
    table->peer.bgp_id = cursor_u32(&(struct cursor){.data = bgp_id.octets, .length = 4});
    name_copy(table->vrf, cell_text(*values++));
    name_copy(table->description, cell_text(*values++));
    table->family.afi = (uint16_t)cell_number(*values++);
    table->family.safi = (uint8_t)cell_number(*values++);
    table->view = view_named(cell_text(*values));
}

void json_subject(struct buffer *out, const struct table_copy *table)
{
    json_event_source(out, &table->router, &table->peer);
    json_text(out, "peer_description", *table->description ? table->description : NULL);
    json_text(out, "peer_vrf", *table->vrf ? table->vrf : NULL);
    json_family(out, table->family);
    json_text(out, "view", view_names[table->view]);
}

static bool take_time(void *wall_us, const struct cursor *values)
{
    *(int64_t *)wall_us = cell_time(values[0]);
    return true;
}

bool history_reaches(struct request *request, int64_t moment_us)
{
    struct query query = {0};
    char horizon[TIME_TEXT_SIZE];
    int64_t horizon_us = 0;

    buffer_put_text(&query.sql, "SELECT max(time) FROM stored_horizon");
    if (!history_stream(request, &query, take_time, &horizon_us) || moment_us >= horizon_us)
        return !request->history_failed;
    request_caveat(request, "beyond_retention",
                   "History reaches back only to %s. Earlier changes have been dropped.",
                   time_format(horizon_us, horizon));
    return false;
}

struct listing {
    const struct route_query *query;
    int64_t moment_us;
    bool for_sqlite;
    struct buffer *tables;
};

/* SQLite's changes are undone from the present, so a gap spoils what came before it. PostgreSQL's
 * are applied from the first dump, so there it spoils what comes after. */
static bool is_spoiled(const struct listing *listing, int64_t gap_us)
{
    return gap_us && (listing->moment_us < gap_us) == listing->for_sqlite;
}

static bool take_table(void *taker, const struct cursor *values)
{
    enum { ID, SESSION, IDENTITY, CONNECTION, SETTLED_AT, DOWN_AT, LOST, GAP_AT, SUBJECT };
    const struct listing *listing = taker;
    int64_t settled_us = cell_time(values[SETTLED_AT]);
    struct past_table table = {
        .copy.router.connection = strtoull(cell_text(values[CONNECTION]), NULL, 16),
        .moment_us = listing->moment_us,
        .id = cell_number(values[ID]),
        .session = cell_number(values[SESSION]),
        .identity = cell_number(values[IDENTITY]),
        .session_end_us = values[DOWN_AT].data ? cell_time(values[DOWN_AT]) : NEVER,
        .unsettled = !settled_us || settled_us > listing->moment_us,
        .has_gap = is_spoiled(listing, cell_time(values[GAP_AT]))};

    subject_read(values + SUBJECT, &table.copy);
    if (table.session_end_us <= listing->moment_us)
        table.state = cell_number(values[LOST]) ? PAST_UNKNOWN : PAST_DOWN;
    if (criteria_suit(&listing->query->routes, family_class_of(table.copy.family)))
        buffer_put(listing->tables, &table, sizeof table);
    return true;
}

void past_tables_list(struct request *request, const struct route_query *query, int64_t moment_us,
                      struct buffer *tables)
{
    struct query sql = history_query_begin(request);
    char moment[TIME_TEXT_SIZE];

    query_add(
        &sql,
        "SELECT t.id, s.id, identity, connection_id, settled_at, "
        "coalesce(down_at, ended_at), coalesce(lost, true), gap_at, " SUBJECT_COLUMNS
        " FROM stored_tables t JOIN stored_sessions s ON s.id = ("
        "SELECT max(id) FROM stored_sessions WHERE table_id = t.id AND up_at <= ?) WHERE true",
        time_format(moment_us, moment));
    query_add_tables(&sql, &request->parameters);
    history_stream(request, &sql, take_table,
                   &(struct listing){query, moment_us, sql.for_sqlite, tables});
}

struct roll_call {
    struct request *request;
    const char *moment;
    struct buffer *unseen;
    size_t routers;
};

static bool take_router(void *taker, const struct cursor *values)
{
    struct roll_call *call = taker;
    uint64_t id = strtoull(cell_text(values[0]), NULL, 16);

    call->routers++;
    if (cell_number(values[2]))
        return true;
    request_caveat(call->request, "not_connected",
                   "The router %s was not connected at %s, so its routes then are not known.",
                   cell_text(values[1]), call->moment);
    if (call->unseen)
        buffer_put(call->unseen, &id, sizeof id);
    return true;
}

/* A live table shows a connection too, where `routers` lacks it. */
void past_routers_check(struct request *request, int64_t moment_us, struct buffer *unseen)
{
    struct query sql = history_query_begin(request);
    char moment[TIME_TEXT_SIZE];
    struct roll_call call = {request, time_format(moment_us, moment), unseen, 0};

    buffer_format(&sql.sql, "SELECT router_id, max(coalesce(router_name, %s)), ",
                  sql.for_sqlite ? "router" : "host(router)");
    query_add(&sql,
              "max(CASE WHEN up_at <= ? AND (down_at IS NULL OR down_at > ?) THEN 1 ELSE 0 END) + "
              "(SELECT count(*) FROM routers r WHERE r.router_id = t.router_id "
              "AND connected_at <= ? AND (state = 'up' OR since > ?)) "
              "FROM stored_tables t JOIN stored_sessions s ON s.table_id = t.id WHERE true",
              moment);
    query_add_tables(&sql, &request->parameters);
    buffer_put_text(&sql.sql, " GROUP BY t.router_id ORDER BY t.router_id");
    if (history_stream(request, &sql, take_router, &call) && !call.routers)
        request_caveat(request, "no_history", "Route history has no such table at any time.");
}

void past_table_caveat(struct request *request, const struct past_table *table, const char *code,
                       const char *what)
{
    const struct table_copy *copy = &table->copy;
    char router[ADDRESS_TEXT_SIZE], peer[ADDRESS_TEXT_SIZE], moment[TIME_TEXT_SIZE];

    address_format(&copy->router.address, router);
    address_format(&copy->peer.address, peer);
    request_caveat(request, code, "At %s, the table %s %s of %s on %s %s.",
                   time_format(table->moment_us, moment), family_class_of(copy->family)->name,
                   view_names[copy->view], peer, *copy->router.name ? copy->router.name : router,
                   what);
}

void past_table_check(struct request *request, const struct past_table *table)
{
    if (table->state != PAST_LIVE)
        return;
    if (table->unsettled)
        past_table_caveat(request, table, "dump_under_way",
                          "was still arriving, so some routes may be shown that had not come yet");
    if (table->has_gap)
        past_table_caveat(request, table, "changes_lost",
                          "may have differed, since history lacks some of its changes");
}
