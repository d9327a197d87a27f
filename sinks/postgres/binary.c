#include "sinks/postgres/binary.h"

#include "support/clock.h"

#define YEAR_2000_US (946684800 * SECOND)

enum { INET_FAMILY_4 = 2, INET_FAMILY_6 = 3, JSONB_VERSION = 1, ARRAY_COUNT_OFFSET = 16 };

void binary_header(struct buffer *out)
{
    static const char signature[] = "PGCOPY\n\377\r\n";

    buffer_put(out, signature, sizeof signature);
    buffer_put_u32(out, 0); /* flags */
    buffer_put_u32(out, 0); /* length of the extension */
}

void binary_trailer(struct buffer *out)
{
    buffer_put_u16(out, UINT16_MAX);
}

void binary_flag(struct buffer *out, bool value)
{
    buffer_put_u32(out, value ? 1 : UINT32_MAX);
    if (value)
        buffer_put_u8(out, 1);
}

void binary_text(struct buffer *out, const char *text)
{
    size_t length = text ? strlen(text) : 0;

    buffer_put_u32(out, length ? (uint32_t)length : UINT32_MAX);
    buffer_put(out, text, length);
}

void binary_time(struct buffer *out, int64_t wall_us)
{
    binary_number(out, wall_us != 0, (uint64_t)(time_clamp(wall_us) - YEAR_2000_US), 8);
}

int64_t binary_day(int64_t wall_us)
{
    return time_clamp(wall_us) / (86400 * SECOND);
}

static void put_network(struct buffer *out, const struct address *address, uint8_t bits,
                        bool is_cidr)
{
    uint8_t family = address->length == 4 ? INET_FAMILY_4 : INET_FAMILY_6;

    if (!address->length) {
        binary_null(out);
        return;
    }
    buffer_put_u32(out, 4U + address->length);
    buffer_put(out, (uint8_t[]){family, bits, is_cidr, address->length}, 4);
    buffer_put(out, address->octets, address->length);
}

void binary_inet(struct buffer *out, const struct address *address)
{
    put_network(out, address, (uint8_t)(address->length * 8), false);
}

void binary_cidr(struct buffer *out, const struct prefix *prefix)
{
    put_network(out, &prefix->address, prefix->bits, true);
}

void binary_jsonb(struct buffer *out, const struct buffer *json)
{
    if (!json->length) {
        binary_null(out);
        return;
    }
    buffer_put_u32(out, (uint32_t)json->length + 1);
    buffer_put_u8(out, JSONB_VERSION);
    buffer_put(out, json->data, json->length);
}

size_t binary_begin_array(struct buffer *out, enum pg_type element)
{
    size_t start = binary_begin(out);

    buffer_put_u32(out, 1); /* dimensions */
    buffer_put_u32(out, 0); /* no NULLs */
    buffer_put_u32(out, element);
    buffer_put_u32(out, 0); /* the count, filled in at the end */
    buffer_put_u32(out, 1); /* lower bound */
    return start;
}

void binary_end_array(struct buffer *out, size_t start, size_t count)
{
    store_u32(out->data + start + ARRAY_COUNT_OFFSET, (uint32_t)count);
    binary_end(out, start);
}
