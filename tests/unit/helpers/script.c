#include "tests/unit/helpers/script.h"

#include "parsers/bgp/message.h"
#include "parsers/bmp/message.h"
#include "sinks/event/encoder.h"
#include "tests/unit/helpers/unit.h"

enum { OUTBOUND = 0x10 };

static void take(void *events, const uint8_t *batch, size_t length)
{
    struct batch_reader reader;
    struct encoder encoder = {0};
    struct buffer line = {0};
    struct record record;

    batch_reader_init(&reader, batch, length);
    while (batch_next(&reader, &record)) {
        for (encoder_begin(&encoder, &record); encoder_next(&encoder, &line); line.length = 0) {
            json_t *event = json_loads(buffer_text(&line), JSON_REJECT_DUPLICATES, NULL);
            assert_non_null(event);
            json_array_append_new(events, event);
        }
    }
    assert_false(reader.bytes.failed);
    encoder_free(&encoder);
    buffer_free(&line);
}

void script_open(struct script *script)
{
    struct error error;

    *script = (struct script){.config = config_load(&(struct config_request){0}, &error),
                              .now.wall_us = 1790000000 * SECOND,
                              .events = json_array(),
                              .peer = 2};
    assert_non_null(script->config);
    script->routers =
        routers_new(&script->config->tracking,
                    (struct routers_host){.output = {take, .context = script->events}});
    script->receiver = receiver_open(
        script->routers, &(struct connection_origin){.router = address_from_u32(0xc0000201)},
        script->now);
}

void script_close(struct script *script)
{
    receiver_free(script->receiver);
    routers_free(script->routers);
    config_free(script->config);
    json_decref(script->events);
}

static void settle(struct script *script)
{
    for (; receiver_has_work(script->receiver); script->steps++)
        receiver_step(script->receiver);
    receiver_flush(script->receiver);
}

static void put(struct buffer *out, struct cursor bytes)
{
    buffer_put(out, bytes.data, bytes.length);
}

/* Frees `body`, like put_bgp(). */
static void send_bmp(struct script *script, enum bmp_type type, uint8_t flags, struct buffer *body)
{
    struct buffer message = {0};

    buffer_put_u8(&message, 3);
    buffer_put_u32(&message, (uint32_t)(BMP_HEADER_OCTETS + BMP_PEER_HEADER_OCTETS + body->length));
    buffer_put(&message, (uint8_t[23]){type, 0, flags}, 23);
    buffer_put_u32(&message, 0xc0000200 | script->peer);
    buffer_put_u32(&message, 64501);
    buffer_put_u32(&message, script->peer);
    buffer_put_u64(&message, 0);
    put(&message, contents(body));
    receiver_take(script->receiver, message.data, message.length);
    settle(script);
    buffer_free(&message);
    buffer_free(body);
}

static void put_bgp(struct buffer *out, enum bgp_type type, struct buffer *body)
{
    buffer_put_u64(out, UINT64_MAX);
    buffer_put_u64(out, UINT64_MAX);
    buffer_put_u16(out, (uint16_t)(BGP_HEADER_OCTETS + body->length));
    buffer_put_u8(out, type);
    put(out, contents(body));
    buffer_free(body);
}

static void mirror(struct script *script, enum bgp_type type, uint8_t flags, struct buffer *body)
{
    struct buffer tlv = {0};

    buffer_put_u16(&tlv, MIRROR_MESSAGE);
    buffer_put_u16(&tlv, (uint16_t)(BGP_HEADER_OCTETS + body->length));
    put_bgp(&tlv, type, body);
    send_bmp(script, BMP_ROUTE_MIRRORING, flags, &tlv);
}

void script_peer_up(struct script *script, struct family family, bool add_path)
{
    struct buffer body = {0}, open = {0};

    buffer_put(&body, (uint8_t[20]){0}, 20);
    for (int i = 0; i < 2; i++) {
        put(&open, hex("04 fbf5 00b4 c0000202 12 0210 4600 4a00 4104 0000fbf5 4504"));
        buffer_put_u16(&open, family.afi);
        buffer_put_u8(&open, family.safi);
        buffer_put_u8(&open, add_path ? 3 : 0);
        put_bgp(&body, BGP_OPEN, &open);
    }
    send_bmp(script, BMP_PEER_UP, 0, &body);
}

void script_peer_down(struct script *script)
{
    struct buffer body = {0};

    buffer_put_u8(&body, 4);
    send_bmp(script, BMP_PEER_DOWN, 0, &body);
}

/* `between` lies between the family and the NLRI of the multiprotocol attribute. */
static void send_update(struct script *script, struct cursor attributes, uint8_t code,
                        struct family family, struct cursor between, struct cursor nlri)
{
    struct buffer body = {0};
    size_t length = 3 + between.length + nlri.length;

    buffer_put_u32(&body, (uint32_t)(attributes.length + 4 + length));
    put(&body, attributes);
    buffer_put(&body, (uint8_t[]){0x90, code}, 2);
    buffer_put_u16(&body, (uint16_t)length);
    buffer_put_u16(&body, family.afi);
    buffer_put_u8(&body, family.safi);
    put(&body, between);
    put(&body, nlri);
    mirror(script, BGP_UPDATE, 0, &body);
}

void script_announce(struct script *script, struct family family, struct cursor nlri, uint32_t med)
{
    static const uint8_t next_hop[] = {4, 192, 0, 2, 2, 0};
    uint8_t attributes[14] = {0x40, 1, 1, 0, 0x40, 2, 0, 0x80, 4, 4};

    store_u32(attributes + 10, med);
    send_update(script, cursor_of(attributes, sizeof attributes), 14, family,
                cursor_of(next_hop, sizeof next_hop), nlri);
}

void script_withdraw(struct script *script, struct family family, struct cursor nlri)
{
    send_update(script, (struct cursor){0}, 15, family, (struct cursor){0}, nlri);
}

void script_refresh(struct script *script, struct family family, enum refresh_role role,
                    uint16_t id, uint8_t flags, struct cursor options)
{
    struct buffer body = {0};

    buffer_put_u16(&body, family.afi);
    buffer_put_u8(&body, (uint8_t)(role + (id ? 3 : 0)));
    buffer_put_u8(&body, family.safi);
    if (id) {
        buffer_put_u16(&body, (uint16_t)options.length);
        buffer_put_u16(&body, (uint16_t)(id << 4 | flags));
        put(&body, options);
    }
    mirror(script, BGP_ROUTE_REFRESH, role == REFRESH_REQUEST ? OUTBOUND : 0, &body);
}

void script_wait(struct script *script, int64_t duration_us, bool read)
{
    script->now.wall_us += duration_us;
    script->now.monotonic_us += duration_us;
    receiver_advance(script->receiver, script->now, read);
    settle(script);
}

static bool has_text(const json_t *event, const char *key, const char *value)
{
    const char *text = json_string_value(json_object_get(event, key));
    return text && strcmp(text, value) == 0;
}

size_t script_count(const struct script *script, const char *type, const char *key,
                    const char *value)
{
    size_t count = 0;

    for (size_t i = 0; i < json_array_size(script->events); i++) {
        const json_t *event = json_array_get(script->events, i);
        count += has_text(event, "type", type) && (!key || has_text(event, key, value));
    }
    return count;
}

json_t *script_last(const struct script *script, const char *type)
{
    for (size_t i = json_array_size(script->events); i--;)
        if (has_text(json_array_get(script->events, i), "type", type))
            return json_array_get(script->events, i);
    fail_msg("there is no %s event", type);
    return NULL;
}

uint64_t number_of(const json_t *event, const char *key)
{
    assert_true(json_is_integer(json_object_get(event, key)));
    return (uint64_t)json_integer_value(json_object_get(event, key));
}

const char *text_of(const json_t *event, const char *key)
{
    assert_true(json_is_string(json_object_get(event, key)));
    return json_string_value(json_object_get(event, key));
}
