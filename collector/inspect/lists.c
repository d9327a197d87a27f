#include "collector/inspect/lists.h"

#include <sys/param.h>

#include "collector/model/neighbour.h"
#include "collector/windows/window.h"
#include "sinks/event/values_json.h"

enum { USUAL_HOLD_TIME = 180 };

static const char *mirroring_name(const struct connection *connection)
{
    if (connection->mirrors_updates)
        return "full";
    return connection->mirrors[DIRECTION_IN] || connection->mirrors[DIRECTION_OUT] ? "refresh_only"
                                                                                   : "none";
}

/* A router that mirrors shows it with the first routes of a session, or with the next KEEPALIVE. */
static bool shows_mirroring(const struct peer *peer)
{
    const struct connection *connection = peer->connection;
    const struct speaker *speakers = peer->negotiation.speakers;
    int64_t hold_time =
        MAX(speakers[DIRECTION_IN].open.hold_time, speakers[DIRECTION_OUT].open.hold_time);

    if (!peer_is_up(peer) || peer->label.type == PEER_LOC_RIB)
        return false;
    if (peer->session.start_seen && (peer_received(peer).value || peer_accepted(peer).value))
        return true;
    return !connection->mirrors[DIRECTION_IN] && !connection->mirrors[DIRECTION_OUT] &&
           connection->now - peer->session.up_at >
               (hold_time ? hold_time : USUAL_HOLD_TIME) * SECOND;
}

static void add_figure(struct figure *sum, struct figure term)
{
    *sum = (struct figure){sum->given || term.given, sum->value + term.value};
}

void list_connection(struct connection *connection, struct buffer *lines)
{
    uint64_t up = 0, paths = 0;
    struct figure received = {0}, accepted = {0};
    bool mirroring_known = connection->mirrors_updates;

    LIST_EACH (struct peer, peer, &connection->peers, in_connection) {
        up += peer_is_up(peer);
        paths += peer->paths;
        add_figure(&received, peer_received(peer));
        add_figure(&accepted, peer_accepted(peer));
        mirroring_known = mirroring_known || shows_mirroring(peer);
    }
    state_begin(connection_source(connection), lines);
    json_text(lines, "state", "up");
    json_number(lines, "router_port", connection->router_port);
    json_text(lines, "description", connection->description);
    json_time(lines, "since", connection->since_us);
    json_time(lines, "last_message_at", connection->last_message_us);
    json_text(lines, "mirroring", mirroring_name(connection));
    json_bool(lines, "mirroring_known", mirroring_known);
    json_number(lines, "peers", connection->peers.count);
    json_number(lines, "peers_up", up);
    json_number(lines, "paths", paths);
    figure_write(lines, "received", received);
    figure_write(lines, "accepted", accepted);
    json_number(lines, "open_windows", connection->windows.count);
    json_number(lines, "messages", connection->messages);
    json_number(lines, "bytes", connection->bytes);
    json_number(lines, "anomalies", connection->reporter.anomalies);
    state_end(lines);
}

static uint64_t former_paths_of(const struct peer *peer)
{
    uint64_t paths = 0;

    LIST_EACH (struct table, table, &peer->tables, link)
        paths += table->former_paths;
    return paths;
}

void list_gone_router(struct router *router, struct buffer *lines)
{
    uint64_t former_paths = 0;

    if (router->connections.count || router->removed)
        return;
    LIST_EACH (struct peer, peer, &router->peers, in_router)
        former_paths += former_paths_of(peer);
    state_begin((struct event_source){.reporter = &router->reporter}, lines);
    json_text(lines, "state", "gone");
    json_text(lines, "description", router->description);
    json_time(lines, "since", router->gone_us);
    json_text(lines, "reason", router->gone_reason);
    json_time(lines, "connected_at", router->connected_us);
    json_time(lines, "last_message_at", router->last_message_us);
    json_number(lines, "peers", router->peers.count);
    json_number(lines, "former_paths", former_paths);
    state_end(lines);
}

static void write_tables(const struct peer *peer, struct buffer *out)
{
    json_open_list(out, "tables");
    LIST_EACH (struct table, table, &peer->tables, link) {
        if (table->state != TABLE_LIVE)
            continue;
        json_open(out, NULL);
        json_family(out, table->family);
        json_text(out, "view", view_names[table->view]);
        json_text(out, "table_name", peer_table_name(peer, table->family));
        json_number(out, "paths", table_paths(table));
        json_bool(out, "add_path", table->reading.add_path);
        json_bool(out, "end_of_rib", table->session.end_of_rib);
        json_bool(out, "truncated", table->session.truncated);
        json_close(out);
    }
    json_close_list(out);
}

static bool is_first_of_its_text(const struct peer *peer, const struct table_name *name)
{
    LIST_EACH (struct table_name, other, &peer->table_names, link)
        if (strcmp(other->text, name->text) == 0)
            return other == name;
    return false;
}

static void write_table_names(const struct peer *peer, struct buffer *out)
{
    if (!peer->table_names.count)
        return;
    json_open_list(out, "table_names");
    LIST_EACH (struct table_name, name, &peer->table_names, link)
        if (is_first_of_its_text(peer, name))
            json_text(out, NULL, name->text);
    json_close_list(out);
}

/* RFC 4724, 4.2: the router keeps the routes until the peer is back and has sent them anew. */
static bool is_restarting_gracefully(const struct peer *peer)
{
    if (!peer->ended.graceful)
        return false;
    if (peer->state == STATE_DOWN)
        return peer_reporter(peer)->emitter.time_us < peer->ended.restart_ends_us;
    LIST_EACH (struct table, table, &peer->tables, link)
        if (table->former_paths && table->session.dumping)
            return true;
    return false;
}

static void write_flaps(const struct neighbour *neighbour, struct buffer *out)
{
    const struct flap *flaps = (const struct flap *)neighbour->recent_flaps.data;
    size_t count = neighbour->recent_flaps.length / sizeof *flaps;

    down_report_write(&neighbour->last_down, out);
    json_number(out, "flaps", neighbour->flaps);
    json_open_list(out, "recent_flaps");
    for (size_t i = count - MIN(count, LISTED_FLAPS); i < count; i++)
        json_time(out, NULL, flaps[i].wall_us);
    json_close_list(out);
}

static void write_peer(const struct peer *peer, bool in_full, struct buffer *lines)
{
    struct session_report session = peer_session_report(peer);

    state_begin(peer_source(peer), lines);
    json_text(lines, "state",
              peer_is_up(peer)            ? "up"
              : peer->state == STATE_LOST ? "lost"
                                          : "down");
    if (in_full) {
        json_time(lines, "since", peer->since_us);
        json_bool(lines, "implicit", peer->state == STATE_IMPLIED);
        session_report_write(&session, lines);
        write_table_names(peer, lines);
        json_number(lines, "paths", peer->paths);
        figure_write(lines, "received", peer_received(peer));
        figure_write(lines, "accepted", peer_accepted(peer));
        if (peer->neighbour)
            write_flaps(peer->neighbour, lines);
        json_number(lines, "former_paths", former_paths_of(peer));
        json_bool(lines, "graceful_restart", is_restarting_gracefully(peer));
        json_number(lines, "open_windows", peer->windows.count);
        write_tables(peer, lines);
    }
    state_end(lines);
}

bool list_peers(const struct router *router, struct peer_listing *listing, struct buffer *lines)
{
    enum { PEERS_PER_STEP = 512 };
    size_t written = 0;

    LIST_EACH (struct peer, peer, &router->peers, in_router) {
        if (peer->label.number <= listing->reached || (!peer->connection && !listing->with_lost))
            continue;
        if (written == PEERS_PER_STEP)
            return false;
        listing->reached = peer->label.number;
        if (listing->chooses &&
            !listing->chooses(listing->context, peer_reporter(peer)->emitter.router.connection,
                              listing->reached))
            continue;
        write_peer(peer, listing->chooses, lines);
        written++;
    }
    listing->reached = 0;
    return true;
}

void list_windows(struct connection *connection, struct buffer *lines)
{
    LIST_EACH (struct window, window, &connection->windows, open.in_connection) {
        struct window_report report = window_report_of(window);
        state_begin(report.source, lines);
        window_report_write(&report, lines);
        state_end(lines);
    }
}

static void list_alerts_of(struct reporter *reporter, struct buffer *lines)
{
    LIST_EACH (struct alert, alert, &reporter->alerts, link) {
        state_begin(alert->source, lines);
        alert_write(alert, lines);
        state_end(lines);
    }
}

void list_alerts(struct connection *connection, struct buffer *lines)
{
    list_alerts_of(&connection->reporter, lines);
}

void list_router_alerts(struct router *router, struct buffer *lines)
{
    list_alerts_of(&router->reporter, lines);
}
