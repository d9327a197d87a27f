#include "sinks/event/batch.h"

/* A record starts with its event type, or with this, which changes the peer in force. */
enum { RECORD_PEER = 255 };
enum { GROUP_ADD_PATH = 1, GROUP_ANNOUNCED_FORM = 2 };

struct nlri_block route_group_block(const struct route_group *group)
{
    return (struct nlri_block){
        .class = family_class_of(group->family),
        .bytes = group->nlri,
        .add_path = group->add_path,
        .withdrawal = group->action != ROUTE_ANNOUNCE && !group->announced_form,
    };
}

static struct cursor read_sized32(struct cursor *bytes)
{
    return cursor_take(bytes, cursor_u32(bytes));
}

static struct address read_address(struct cursor *bytes)
{
    return address_read(bytes, cursor_u8(bytes));
}

void batch_reader_init(struct batch_reader *reader, const uint8_t *batch, size_t length)
{
    struct cursor *bytes = &reader->bytes;

    *reader = (struct batch_reader){.bytes = cursor_of(batch, length)};
    if (cursor_u8(bytes) != BATCH_FORMAT_VERSION)
        cursor_fail(bytes);
    reader->router.connection = cursor_u64(bytes);
    reader->router.address = read_address(bytes);
    reader->router.from_wire = cursor_u8(bytes);
    cursor_copy(bytes, reader->router.name, cursor_u8(bytes));
}

static void read_peer(struct cursor *bytes, struct event_peer *peer)
{
    peer->address = read_address(bytes);
    peer->asn = cursor_u32(bytes);
    peer->bgp_id = cursor_u32(bytes);
    peer->rd = cursor_u64(bytes);
}

static void read_routes(struct cursor *bytes, struct route_group *routes)
{
    routes->action = cursor_u8(bytes);
    routes->view = cursor_u8(bytes);
    routes->family.afi = cursor_u16(bytes);
    routes->family.safi = cursor_u8(bytes);
    uint8_t flags = cursor_u8(bytes);
    routes->add_path = flags & GROUP_ADD_PATH;
    routes->announced_form = flags & GROUP_ANNOUNCED_FORM;
    routes->router_time_us = (int64_t)cursor_u64(bytes);
    routes->window = routes->action == ROUTE_PURGE ? cursor_u64(bytes) : 0;
    routes->attributes = cursor_sized16(bytes);
    routes->extra = read_sized32(bytes);
    routes->count = cursor_u32(bytes);
    routes->nlri = read_sized32(bytes);
    if (routes->action >= ROUTE_ACTION_COUNT || routes->view >= VIEW_COUNT)
        cursor_fail(bytes);
}

/* Reads what follows a record's type. */
static void read_record(struct cursor *bytes, struct record *record)
{
    record->sequence = cursor_u64(bytes);
    record->time_us = (int64_t)cursor_u64(bytes);
    if (record->type == EVENT_ROUTE)
        read_routes(bytes, &record->routes);
    else if (record->type < EVENT_TYPE_COUNT)
        record->json = read_sized32(bytes);
    else
        cursor_fail(bytes);
}

bool batch_next(struct batch_reader *reader, struct record *record)
{
    while (reader->bytes.length) {
        uint8_t type = cursor_u8(&reader->bytes);
        if (type == RECORD_PEER) {
            read_peer(&reader->bytes, &reader->peer);
            continue;
        }
        *record = (struct record){.type = type, .router = &reader->router, .peer = &reader->peer};
        read_record(&reader->bytes, record);
        return !reader->bytes.failed;
    }
    return false;
}

static void put_sized32(struct buffer *out, struct cursor bytes)
{
    buffer_put_u32(out, (uint32_t)bytes.length);
    buffer_put(out, bytes.data, bytes.length);
}

static void put_address(struct buffer *out, const struct address *address)
{
    buffer_put_u8(out, address->length);
    buffer_put(out, address->octets, address->length);
}

static void start_batch(struct batch_writer *writer, const struct event_router *router)
{
    struct buffer *out = &writer->bytes;
    size_t name_length = strnlen(router->name, ROUTER_NAME_SIZE - 1);

    writer->peer = (struct event_peer){0};
    writer->last_routes = 0;
    buffer_put_u8(out, BATCH_FORMAT_VERSION);
    buffer_put_u64(out, router->connection);
    put_address(out, &router->address);
    buffer_put_u8(out, router->from_wire);
    buffer_put_u8(out, (uint8_t)name_length);
    buffer_put(out, router->name, name_length);
}

static void change_peer(struct batch_writer *writer, const struct event_peer *peer)
{
    writer->peer = *peer;
    writer->last_routes = 0;
    buffer_put_u8(&writer->bytes, RECORD_PEER);
    put_address(&writer->bytes, &peer->address);
    buffer_put_u32(&writer->bytes, peer->asn);
    buffer_put_u32(&writer->bytes, peer->bgp_id);
    buffer_put_u64(&writer->bytes, peer->rd);
}

static void put_routes(struct buffer *out, const struct route_group *routes)
{
    buffer_put_u8(out, routes->action);
    buffer_put_u8(out, routes->view);
    buffer_put_u16(out, routes->family.afi);
    buffer_put_u8(out, routes->family.safi);
    buffer_put_u8(out, (routes->add_path ? GROUP_ADD_PATH : 0) |
                           (routes->announced_form ? GROUP_ANNOUNCED_FORM : 0));
    buffer_put_u64(out, (uint64_t)routes->router_time_us);
    if (routes->action == ROUTE_PURGE)
        buffer_put_u64(out, routes->window);
    buffer_put_u16(out, (uint16_t)routes->attributes.length);
    buffer_put(out, routes->attributes.data, routes->attributes.length);
    put_sized32(out, routes->extra);
    buffer_put_u32(out, routes->count);
    put_sized32(out, routes->nlri);
}

static bool continues(const struct record *last, const struct record *next)
{
    const struct route_group *a = &last->routes, *b = &next->routes;

    return cursor_equal(a->attributes, b->attributes) && last->time_us == next->time_us &&
           last->sequence + a->count == next->sequence && a->router_time_us == b->router_time_us &&
           a->action == b->action && a->view == b->view && family_equal(a->family, b->family) &&
           a->add_path == b->add_path && a->announced_form == b->announced_form &&
           a->window == b->window && cursor_equal(a->extra, b->extra) &&
           family_class_of(a->family)->name; /* unknown NLRI could not be parted again */
}

static bool join_last(struct batch_writer *writer, const struct record *record)
{
    struct buffer *out = &writer->bytes;
    struct cursor bytes = cursor_of(out->data, out->length);
    struct record last = {.type = EVENT_ROUTE};

    cursor_skip(&bytes, writer->last_routes + 1);
    read_record(&bytes, &last);
    if (!continues(&last, record))
        return false;

    uint8_t *count_and_length = out->data + out->length - last.routes.nlri.length - 8;
    store_u32(count_and_length, last.routes.count + record->routes.count);
    store_u32(count_and_length + 4,
              (uint32_t)(last.routes.nlri.length + record->routes.nlri.length));
    buffer_put(out, record->routes.nlri.data, record->routes.nlri.length);
    return true;
}

void batch_append(struct batch_writer *writer, const struct record *record)
{
    static const struct event_peer nobody;
    const struct event_peer *peer = record->peer ? record->peer : &nobody;
    struct buffer *out = &writer->bytes;

    if (!out->length)
        start_batch(writer, record->router);
    if (!event_peer_equal(peer, &writer->peer))
        change_peer(writer, peer);
    if (record->type == EVENT_ROUTE && writer->last_routes && join_last(writer, record))
        return;

    writer->last_routes = record->type == EVENT_ROUTE ? out->length : 0;
    buffer_put_u8(out, record->type);
    buffer_put_u64(out, record->sequence);
    buffer_put_u64(out, (uint64_t)record->time_us);
    if (record->type == EVENT_ROUTE)
        put_routes(out, &record->routes);
    else
        put_sized32(out, record->json);
}
