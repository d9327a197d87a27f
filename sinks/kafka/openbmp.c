#include "sinks/kafka/openbmp.h"

#include <inttypes.h>
#include <stdio.h>

#include <xxhash.h>

#include "support/clock.h"
#include "support/json.h"

enum { MAJOR_VERSION = 1, MINOR_VERSION = 7, OBJECT_BMP_RAW = 12 };
enum { FLAG_ROUTER_MESSAGE = 0x80, FLAG_ROUTER_IPV6 = 0x40 };
/* Readers take no longer name. */
enum { MAX_NAME_OCTETS = 255, HEADER_OCTETS_WITHOUT_NAMES = 78 };

static size_t name_length(const char *name)
{
    return strnlen(name, MAX_NAME_OCTETS);
}

static void put_name(struct buffer *out, const char *name)
{
    buffer_put_u16(out, (uint16_t)name_length(name));
    buffer_put(out, name, name_length(name));
}

static void put_collector(struct buffer *out, const char *name)
{
    XXH128_hash_t hash = XXH3_128bits(name, strlen(name));

    buffer_put_u64(out, hash.high64);
    buffer_put_u64(out, hash.low64);
    put_name(out, name);
}

/* The hash is the `router_id` and zeros, so that a reader can join it with the events. */
static void put_router(struct buffer *out, const struct event_router *router)
{
    buffer_put_u64(out, router->id);
    buffer_put_u64(out, 0);
    buffer_put(out, router->address.octets, sizeof router->address.octets);
    put_name(out, router->name);
}

void openbmp_put_message(struct buffer *out, const char *collector, const struct record *record)
{
    const struct event_router *router = record->router;

    buffer_put_text(out, "OBMP");
    buffer_put_u8(out, MAJOR_VERSION);
    buffer_put_u8(out, MINOR_VERSION);
    buffer_put_u16(out, (uint16_t)(HEADER_OCTETS_WITHOUT_NAMES + name_length(collector) +
                                   name_length(router->name)));
    buffer_put_u32(out, record->json.length);
    buffer_put_u8(out, FLAG_ROUTER_MESSAGE | (router->address.length == 16 ? FLAG_ROUTER_IPV6 : 0));
    buffer_put_u8(out, OBJECT_BMP_RAW);
    buffer_put_u32(out, (uint32_t)(record->time_us / SECOND));
    buffer_put_u32(out, (uint32_t)(record->time_us % SECOND));
    put_collector(out, collector);
    put_router(out, router);
    buffer_put_u32(out, 1); /* the number of BMP messages */
    buffer_put(out, record->json.data, record->json.length);
}

size_t openbmp_key(const struct event_router *router, char key[OPENBMP_KEY_SIZE])
{
    return (size_t)snprintf(key, OPENBMP_KEY_SIZE, "%016" PRIx64 "%016x", router->id, 0);
}

void openbmp_put_json(struct buffer *out, struct cursor message)
{
    json_open(out, NULL);
    json_text(out, "id", "raw-bmp"); /* which the report of it quotes */
    json_hex(out, "hex", message.data, message.length);
    json_close(out);
}
