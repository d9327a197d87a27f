#include "sinks/event/batch.h"

/* A record starts with its event type, or with this, which changes the peer in force. */
enum { RECORD_PEER = 255, TIME_OFFSET = 9 };
/* A group's flags. Format 1 has only the first two, and a window on every purge. */
enum {
    GROUP_ADD_PATH = 1,
    GROUP_ANNOUNCED_FORM = 2,
    GROUP_WINDOW = 4,
    GROUP_PREVIOUS = 8,
    GROUP_UNREACHABLE = 16,
    GROUP_CHANGE_SHIFT = 5
};
/* In the place of CHANGE_ADDED, since no flag is left. */
enum { ADDED_IN_FIRST_DUMP = 7 };

struct nlri_block route_group_block(const struct route_group *group)
{
    return (struct nlri_block){
        .class = family_class_of(group->family),
        .bytes = group->nlri,
        .add_path = group->add_path,
        .withdrawal = group->action != ROUTE_ANNOUNCE && !group->announced_form,
    };
}

static struct address read_address(struct cursor *bytes)
{
    return address_read(bytes, cursor_u8(bytes));
}

void batch_reader_init(struct batch_reader *reader, const uint8_t *batch, size_t length)
{
    struct cursor *bytes = &reader->bytes;

    *reader = (struct batch_reader){.bytes = cursor_of(batch, length)};
    reader->version = cursor_u8(bytes);
    if (reader->version < 1 || reader->version > BATCH_FORMAT_VERSION)
        cursor_fail(bytes);
    reader->router.connection = cursor_u64(bytes);
    reader->router.id = reader->version > 1 ? cursor_u64(bytes) : 0;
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
    routes->unreachable = flags & GROUP_UNREACHABLE;
    routes->first_dump = flags >> GROUP_CHANGE_SHIFT == ADDED_IN_FIRST_DUMP;
    routes->change = routes->first_dump ? CHANGE_ADDED : flags >> GROUP_CHANGE_SHIFT;
    routes->router_time_us = (int64_t)cursor_u64(bytes);
    routes->window = flags & GROUP_WINDOW || routes->action == ROUTE_PURGE ? cursor_u64(bytes) : 0;
    routes->attributes = cursor_sized16(bytes);
    routes->previous = flags & GROUP_PREVIOUS ? cursor_sized16(bytes) : (struct cursor){0};
    routes->extra = cursor_sized32(bytes);
    routes->count = cursor_u32(bytes);
    routes->nlri = cursor_sized32(bytes);
    if (routes->action >= ROUTE_ACTION_COUNT || routes->view >= VIEW_COUNT ||
        routes->change >= ROUTE_CHANGE_COUNT)
        cursor_fail(bytes);
}

/* Reads what follows a record's type, and returns the rest. A cursor of its own can stay in
 * registers. */
static struct cursor read_record(struct cursor bytes, struct record *record)
{
    record->sequence = cursor_u64(&bytes);
    record->time_us = (int64_t)cursor_u64(&bytes);
    record->json = (struct cursor){0};
    if (record_has_routes(record)) {
        read_routes(&bytes, &record->routes);
        return bytes;
    }
    record->routes = (struct route_group){0};
    if (record->type < EVENT_TYPE_COUNT ||
        (event_is_private(record->type) && record->type < EVENT_TYPE_END))
        record->json = cursor_sized32(&bytes);
    else
        cursor_fail(&bytes);
    return bytes;
}

bool batch_next(struct batch_reader *reader, struct record *record)
{
    while (reader->bytes.length) {
        uint8_t type = cursor_u8(&reader->bytes);
        if (type == RECORD_PEER) {
            read_peer(&reader->bytes, &reader->peer);
            continue;
        }
        record->type = type;
        record->router = &reader->router;
        record->peer = &reader->peer;
        reader->bytes = read_record(reader->bytes, record);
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
    buffer_put_u64(out, router->id);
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

static void put_sized16(struct buffer *out, struct cursor bytes)
{
    buffer_put_u16(out, (uint16_t)bytes.length);
    buffer_put(out, bytes.data, bytes.length);
}

static uint8_t flags_of(const struct route_group *routes)
{
    return (uint8_t)((routes->add_path ? GROUP_ADD_PATH : 0) |
                     (routes->announced_form ? GROUP_ANNOUNCED_FORM : 0) |
                     (routes->window ? GROUP_WINDOW : 0) |
                     (routes->previous.length ? GROUP_PREVIOUS : 0) |
                     (routes->unreachable ? GROUP_UNREACHABLE : 0) |
                     (routes->first_dump ? ADDED_IN_FIRST_DUMP : routes->change)
                         << GROUP_CHANGE_SHIFT);
}

static void put_shared(struct buffer *out, const struct route_group *routes)
{
    buffer_put_u8(out, routes->action);
    buffer_put_u8(out, routes->view);
    buffer_put_u16(out, routes->family.afi);
    buffer_put_u8(out, routes->family.safi);
    buffer_put_u8(out, flags_of(routes));
    buffer_put_u64(out, (uint64_t)routes->router_time_us);
    if (routes->window || routes->action == ROUTE_PURGE)
        buffer_put_u64(out, routes->window);
    put_sized16(out, routes->attributes);
    if (routes->previous.length)
        put_sized16(out, routes->previous);
    put_sized32(out, routes->extra);
}

/* Whether the record that was begun at `start` continues the one before it. */
static bool continues(const struct batch_writer *writer, const struct record *record, size_t start)
{
    const uint8_t *data = writer->bytes.data;
    size_t length = writer->bytes.length - start;

    return writer->last_routes && writer->next_sequence == record->sequence &&
           writer->last_count - writer->last_routes == length &&
           data[writer->last_routes] == data[start] &&
           memcmp(data + writer->last_routes + TIME_OFFSET, data + start + TIME_OFFSET,
                  length - TIME_OFFSET) == 0 &&
           family_class_of(record->routes.family)->name; /* unknown NLRI cannot be parted again */
}

static void add_to_u32(uint8_t *at, size_t more)
{
    store_u32(at, cursor_u32(&(struct cursor){.data = at, .length = 4}) + (uint32_t)more);
}

static void put_routes(struct batch_writer *writer, const struct record *record, size_t start)
{
    const struct route_group *routes = &record->routes;
    struct buffer *out = &writer->bytes;

    put_shared(out, routes);
    if (continues(writer, record, start)) {
        out->length = start;
    } else {
        writer->last_routes = start;
        writer->last_count = out->length;
        buffer_put_u64(out, 0);
    }
    add_to_u32(out->data + writer->last_count, routes->count);
    add_to_u32(out->data + writer->last_count + 4, routes->nlri.length);
    buffer_put(out, routes->nlri.data, routes->nlri.length);
    writer->next_sequence = record->sequence + record_event_count(record);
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

    size_t start = out->length;
    buffer_put_u8(out, record->type);
    buffer_put_u64(out, record->sequence);
    buffer_put_u64(out, (uint64_t)record->time_us);
    if (record_has_routes(record)) {
        put_routes(writer, record, start);
    } else {
        writer->last_routes = 0;
        put_sized32(out, record->json);
    }
}
