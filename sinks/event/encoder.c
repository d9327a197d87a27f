#include "sinks/event/encoder.h"

#include <inttypes.h>

#include "sinks/event/route_json.h"
#include "sinks/event/values_json.h"

static bool same_router(const struct event_router *a, const struct event_router *b)
{
    return a->connection == b->connection && a->id == b->id && a->from_wire == b->from_wire &&
           address_equal(&a->address, &b->address) && strcmp(a->name, b->name) == 0;
}

static bool same_source(const struct encoder *encoder, const struct record *record)
{
    return encoder->rendered.type == record->type && encoder->rendered.time_us == record->time_us &&
           encoder->rendered.routes.router_time_us == record->routes.router_time_us &&
           event_peer_equal(&encoder->peer, record->peer);
}

static bool same_kind(const struct route_group *a, const struct route_group *b)
{
    return a->action == b->action && a->view == b->view && family_equal(a->family, b->family) &&
           a->window == b->window && a->change == b->change && a->unreachable == b->unreachable;
}

static void render_head(struct encoder *encoder, const struct event_router *router)
{
    encoder->router = *router;
    encoder->head.length = 0;
    buffer_format(&encoder->head, "{\"v\":%d,\"id\":\"%016" PRIx64 "-", EVENT_VERSION,
                  router->connection);
}

static void render_source(struct encoder *encoder, const struct record *record)
{
    struct buffer *out = &encoder->middle;

    encoder->peer = *record->peer;
    out->length = 0;
    buffer_put_u8(out, '"');
    json_text(out, "type", event_type_names[record->type]);
    json_time(out, "time", record->time_us);
    json_route_source(out, record->router, record->peer);
    json_time(out, "router_time", record->routes.router_time_us);
    encoder->source_length = out->length;
}

static void render_kind(struct encoder *encoder, const struct record *record)
{
    const struct route_group *routes = &record->routes;
    struct buffer *out = &encoder->middle;

    encoder->rendered = *record;
    out->length = encoder->source_length;
    json_family(out, routes->family);
    if (record->type == EVENT_ROUTE)
        json_text(out, "action", route_action_names[routes->action]);
    json_text(out, "change", route_change_names[routes->change]);
    if (routes->unreachable)
        json_bool(out, "unreachable", true);
    json_text(out, "view", view_names[routes->view]);
    if (routes->window)
        json_id(out, "window_id", record->router->connection, "w", routes->window);
}

static void render_tail(struct buffer *out, const struct route_group *routes)
{
    out->length = 0;
    buffer_put_u8(out, '"'); /* stands for the member before, so that a comma comes first */
    json_attribute_set(out, NULL, routes->attributes);
    json_attribute_set(out, "previous", route_group_previous(routes));
    json_raw(out, NULL, routes->extra.data, routes->extra.length);
    json_close(out);
}

void encoder_begin(struct encoder *encoder, const struct record *record)
{
    encoder->record = record;
    encoder->sequence = record->sequence;
    encoder->done = false;
    if (!record_has_routes(record))
        return;

    bool new_router = !encoder->head.length || !same_router(&encoder->router, record->router);
    if (new_router)
        render_head(encoder, record->router);
    bool new_source = new_router || !same_source(encoder, record);
    if (new_source)
        render_source(encoder, record);
    if (new_source || !same_kind(&encoder->rendered.routes, &record->routes))
        render_kind(encoder, record);
    render_tail(&encoder->tail, &record->routes);
    encoder->block = route_group_block(&record->routes);
}

/* As json_prefix(), whose look at the last byte would wait for the long copy before it. */
static void put_prefix(struct buffer *out, const struct prefix *prefix)
{
    if (!prefix->address.length)
        return;
    buffer_put_text(out, ",\"prefix\":\"");
    out->length += prefix_format(prefix, (char *)buffer_reserve(out, PREFIX_TEXT_SIZE));
    buffer_put_u8(out, '"');
}

static bool next_route(struct encoder *encoder, struct buffer *out)
{
    struct nlri nlri;

    if (!nlri_next(&encoder->block, &nlri))
        return false;
    buffer_put(out, encoder->head.data, encoder->head.length);
    json_put_decimal(out, encoder->sequence++);
    buffer_put(out, encoder->middle.data, encoder->middle.length);
    put_prefix(out, &nlri.prefix);
    json_nlri_beyond_prefix(out, encoder->block.class, &nlri);
    buffer_put(out, encoder->tail.data + 1, encoder->tail.length - 1);
    return true;
}

bool encoder_next(struct encoder *encoder, struct buffer *out)
{
    if (record_has_routes(encoder->record))
        return next_route(encoder, out);
    if (encoder->done)
        return false;
    encoder->done = true;
    buffer_put(out, encoder->record->json.data, encoder->record->json.length);
    return true;
}

void encoder_free(struct encoder *encoder)
{
    buffer_free(&encoder->head);
    buffer_free(&encoder->middle);
    buffer_free(&encoder->tail);
}
