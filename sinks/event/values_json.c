#include "sinks/event/values_json.h"

#include <inttypes.h>

void json_ipv4(struct buffer *out, const char *key, uint32_t ipv4)
{
    struct address address = address_from_u32(ipv4);
    json_address(out, key, &address);
}

void json_rd(struct buffer *out, const char *key, uint64_t rd)
{
    char text[RD_TEXT_SIZE];

    rd_format(rd, text);
    json_text(out, key, text);
}

void json_id(struct buffer *out, const char *key, uint64_t connection, const char *tag,
             uint64_t number)
{
    char text[EVENT_ID_SIZE];
    json_text(out, key, event_id_format(connection, tag, number, text));
}

void json_family(struct buffer *out, struct family family)
{
    json_number(out, "afi", family.afi);
    json_number(out, "safi", family.safi);
}

void json_route_source(struct buffer *out, const struct event_router *router,
                       const struct event_peer *peer)
{
    char id[ROUTER_ID_SIZE];

    json_text(out, "router_id", router_id_format(router->id, id));
    json_address(out, "router", &router->address);
    json_text(out, "router_name", router->name[0] ? router->name : NULL);
    json_text(out, "source", router->from_wire ? "wire" : NULL);
    if (!peer || !peer->address.length)
        return;
    json_address(out, "peer", &peer->address);
    json_number(out, "peer_asn", peer->asn);
    if (peer->rd)
        json_rd(out, "peer_rd", peer->rd);
    if (peer->bgp_id)
        json_ipv4(out, "peer_bgp_id", peer->bgp_id);
}

void json_event_source(struct buffer *out, const struct event_router *router,
                       const struct event_peer *peer)
{
    json_key(out, "connection_id");
    buffer_format(out, "\"%016" PRIx64 "\"", router->connection);
    json_text(out, "source", router->address.length && !router->from_wire ? "bmp" : NULL);
    json_route_source(out, router, peer);
}

static struct buffer *out_of(struct fields *fields)
{
    return ((struct json_fields *)fields)->out;
}

static void put_number(struct fields *fields, const char *name, uint64_t value)
{
    json_number(out_of(fields), name, value);
}

static void put_real(struct fields *fields, const char *name, double value)
{
    json_double(out_of(fields), name, value);
}

static void put_flag(struct fields *fields, const char *name, bool value)
{
    json_bool(out_of(fields), name, value);
}

static void put_word(struct fields *fields, const char *name, const char *text)
{
    json_text(out_of(fields), name, text);
}

/* Routers written in C often send the string's terminator along. */
static void put_text(struct fields *fields, const char *name, struct cursor text)
{
    while (text.length && !text.data[text.length - 1])
        text.length--;
    json_key(out_of(fields), name);
    json_put_string(out_of(fields), text.data, text.length);
}

static void put_bytes(struct fields *fields, const char *name, struct cursor value)
{
    json_hex(out_of(fields), name, value.data, value.length);
}

static void put_address(struct fields *fields, const char *name, const struct address *value)
{
    json_address(out_of(fields), name, value);
}

static void put_prefix(struct fields *fields, const char *name, const struct prefix *value)
{
    json_prefix(out_of(fields), name, value);
}

static void open_object(struct fields *fields, const char *name)
{
    json_open(out_of(fields), name);
}

static void close_object(struct fields *fields)
{
    json_close(out_of(fields));
}

static void open_list(struct fields *fields, const char *name)
{
    json_open_list(out_of(fields), name);
}

static void close_list(struct fields *fields)
{
    json_close_list(out_of(fields));
}

struct fields *json_fields_init(struct json_fields *json, struct buffer *out)
{
    json->fields =
        (struct fields){put_number,  put_real,   put_flag,    put_word,     put_text,  put_bytes,
                        put_address, put_prefix, open_object, close_object, open_list, close_list};
    json->out = out;
    return &json->fields;
}
