#include "collector/session/inspect.h"

#include "collector/refresh/window.h"
#include "collector/session/state.h"

uint64_t session_connection(const struct session *session)
{
    return session->feed.emitter.router.connection;
}

const struct event_router *session_router(const struct session *session)
{
    return &session->feed.emitter.router;
}

static const char *mirroring_name(const struct feed *feed)
{
    if (feed->mirrors_updates)
        return "full";
    return feed->mirrors[DIRECTION_IN] || feed->mirrors[DIRECTION_OUT] ? "refresh_only" : "none";
}

void session_list_router(const struct session *session, struct buffer *lines)
{
    const struct feed *feed = &session->feed;
    size_t up = 0;

    if (!session->announced || session->stage >= SESSION_ENDED)
        return;
    LIST_EACH (struct peer, peer, &session->peers.all, link)
        up += peer->up;
    state_begin(about_peer(session->peers.feed, NULL), lines);
    json_number(lines, "router_port", session->origin.router_port);
    json_text(lines, "description", session->description);
    json_time(lines, "since", session->since_us);
    json_text(lines, "mirroring", mirroring_name(feed));
    json_number(lines, "peers", session->peers.all.count);
    json_number(lines, "peers_up", up);
    json_number(lines, "paths", feed->rib.paths);
    json_number(lines, "open_windows", feed->windows.count);
    json_number(lines, "messages", session->progress.messages);
    json_number(lines, "bytes", session->progress.offset);
    json_number(lines, "anomalies", feed->anomalies);
    state_end(lines);
}

static void write_tables(const struct subject *subject, struct buffer *out)
{
    json_open_list(out, "tables");
    LIST_EACH (struct peer_view, view, &subject->views, link) {
        json_open(out, NULL);
        json_family(out, view->family);
        json_text(out, "view", view_names[view->name]);
        json_number(out, "paths", view->table.path_count);
        json_bool(out, "add_path", view->reading.add_path);
        json_bool(out, "end_of_rib", view->end_of_rib);
        json_bool(out, "truncated", view->truncated);
        json_close(out);
    }
    json_close_list(out);
}

static void write_peer(struct feed *feed, struct peer *peer, bool in_full, struct buffer *lines)
{
    state_begin(about_peer(feed, peer), lines);
    json_text(lines, "state", peer->up ? "up" : "down");
    if (in_full) {
        json_time(lines, "since", peer->since_us);
        json_bool(lines, "implicit", peer->up && !peer->subject.had_peer_up);
        peer_write_session(peer, lines);
        json_number(lines, "paths", peer->subject.paths);
        json_number(lines, "open_windows", peer->subject.windows.count);
        write_tables(&peer->subject, lines);
    }
    state_end(lines);
}

bool session_list_peers(const struct session *session, struct peer_listing *listing,
                        struct buffer *lines)
{
    enum { PEERS_PER_STEP = 512 };
    size_t written = 0;

    LIST_EACH (struct peer, peer, &session->peers.all, link) {
        if (peer->subject.number <= listing->reached)
            continue;
        if (written == PEERS_PER_STEP)
            return false;
        listing->reached = peer->subject.number;
        if (listing->chooses &&
            !listing->chooses(listing->context, session_connection(session), listing->reached))
            continue;
        write_peer(session->peers.feed, peer, listing->chooses, lines);
        written++;
    }
    listing->reached = 0;
    return true;
}

void session_list_windows(const struct session *session, struct buffer *lines)
{
    LIST_EACH (struct window, window, &session->feed.windows, in_feed) {
        state_begin(window->view->about, lines);
        window_write(window, lines);
        state_end(lines);
    }
}

void session_list_alerts(const struct session *session, struct buffer *lines)
{
    LIST_EACH (struct alert, alert, &session->feed.alerts, link) {
        state_begin(alert->about, lines);
        alert_write(alert, lines);
        state_end(lines);
    }
}
