#include "collector/report/reporter.h"

#include "sinks/event/values_json.h"

void reporter_init(struct reporter *reporter, const struct address *router,
                   struct batch_output output, int64_t wall_us)
{
    *reporter = (struct reporter){0};
    emitter_init(&reporter->emitter, router, output);
    reporter->emitter.time_us = wall_us;
    reporter->alert_series = reporter->emitter.router.connection;
}

void reporter_flush(struct reporter *reporter)
{
    tally_publish(&reporter->tally);
    emitter_flush(&reporter->emitter);
}

void report_routes(struct event_source source, enum event_type type, struct route_group *routes)
{
    struct reporter *reporter = source.reporter;

    routes->router_time_us = reporter->router_time_us;
    reporter->tally.events[type] += routes->count;
    if (type == EVENT_ROUTE)
        reporter->tally.routes[routes->action] += routes->count;
    emitter_routes(&reporter->emitter, type, &source.peer->fields, routes);
}

static const struct event_peer *peer_of(struct event_source source)
{
    return source.peer ? &source.peer->fields : NULL;
}

static void write_peer_and_family(struct event_source source, struct buffer *out)
{
    if (source.peer) {
        json_id(out, "peer_id", source.reporter->emitter.router.connection, "p",
                source.peer->number);
        json_text(out, "peer_type", name_in(peer_type_names, PEER_LOC_RIB + 1, source.peer->type));
    }
    if (source.family)
        json_family(out, *source.family);
}

static void write_peer_names(const struct peer_label *peer, struct buffer *out)
{
    if (!peer)
        return;
    json_text(out, "peer_description", peer->description);
    json_text(out, "peer_vrf", peer->vrf);
}

struct buffer *event_begin(struct event_source source, enum event_type type)
{
    struct buffer *out = emitter_begin(&source.reporter->emitter, type, peer_of(source));

    source.reporter->tally.events[type]++;
    json_time(out, "router_time", source.reporter->router_time_us);
    write_peer_and_family(source, out);
    if (type != EVENT_STATS) /* of which there are too many to repeat the names in each */
        write_peer_names(source.peer, out);
    return out;
}

void event_end(struct event_source source)
{
    emitter_end(&source.reporter->emitter);
}

void json_window_id(struct buffer *out, struct event_source source, uint64_t window)
{
    if (window)
        json_id(out, "window_id", source.reporter->emitter.router.connection, "w", window);
}

void state_begin(struct event_source source, struct buffer *lines)
{
    json_open(lines, NULL);
    json_event_source(lines, &source.reporter->emitter.router, peer_of(source));
    write_peer_and_family(source, lines);
    write_peer_names(source.peer, lines);
}

void state_end(struct buffer *lines)
{
    json_close(lines);
    buffer_put_u8(lines, '\n');
}
