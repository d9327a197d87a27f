#include "support/json.h"

#include <endian.h>
#include <math.h>

#include "support/clock.h"
#include "support/text.h"

static const char hex_digits[] = "0123456789abcdef";

enum { GROUP = 100000000 };

/* A digit to an octet, the first in the lowest. Each step halves all of the word's parts at once:
 * up to 9999, n * 10486 >> 20 is n / 100, and up to 99, n * 103 >> 10 is n / 10. */
static uint64_t eight_digits(uint32_t value)
{
    uint64_t fours = value / 10000 | (uint64_t)(value % 10000) << 32;
    uint64_t hundreds = fours * 10486 >> 20 & 0x7f0000007f;
    uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;

    return tens | (twos - tens * 10) << 8;
}

static void put_digits(struct buffer *out, uint64_t digits, unsigned skipped)
{
    uint64_t text = htole64((digits | 0x3030303030303030) >> skipped * 8);

    memcpy(buffer_reserve(out, sizeof text), &text, sizeof text);
    out->length += sizeof text - skipped;
}

/* With no loop over the digits, whose number no processor could predict. */
static inline void put_first_group(struct buffer *out, uint32_t value)
{
    uint64_t digits = eight_digits(value);

    put_digits(out, digits, (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8);
}

__attribute__((noinline)) static void put_groups(struct buffer *out, uint64_t value)
{
    uint32_t later[2];
    size_t count = 0;

    for (; value >= GROUP; value /= GROUP)
        later[count++] = (uint32_t)(value % GROUP);
    put_first_group(out, (uint32_t)value);
    while (count)
        put_digits(out, eight_digits(later[--count]), 0);
}

void json_put_decimal(struct buffer *out, uint64_t value)
{
    if (value < GROUP)
        put_first_group(out, (uint32_t)value);
    else
        put_groups(out, value);
}

static uint8_t *put_hex_byte(uint8_t *at, uint8_t byte)
{
    *at++ = (uint8_t)hex_digits[byte >> 4];
    *at++ = (uint8_t)hex_digits[byte & 15];
    return at;
}

static uint8_t *put_escape(uint8_t *at, uint8_t byte)
{
    if (byte == '"' || byte == '\\')
        return mempcpy(at, (uint8_t[]){'\\', byte}, 2);
    if (!byte || byte >= 0x80)
        return mempcpy(at, "\\ufffd", 6);
    return put_hex_byte(mempcpy(at, "\\u00", 4), byte);
}

void json_put_string(struct buffer *out, const void *text, size_t length)
{
    const uint8_t *bytes = text;
    uint8_t *at = buffer_reserve(out, length * 6 + 2);

    *at++ = '"';
    for (size_t i = 0, valid; i < length; i++) {
        uint8_t byte = bytes[i];
        if (byte >= 0x20 && byte < 0x7f && byte != '"' && byte != '\\') {
            *at++ = byte;
        } else if ((valid = utf8_sequence_length(bytes + i, length - i)) > 1) {
            at = mempcpy(at, bytes + i, valid);
            i += valid - 1;
        } else {
            at = put_escape(at, byte);
        }
    }
    *at++ = '"';
    out->length = (size_t)(at - out->data);
}

void json_signed(struct buffer *out, const char *key, int64_t value)
{
    json_key(out, key);
    if (value < 0)
        buffer_put_u8(out, '-');
    json_put_decimal(out, value < 0 ? -(uint64_t)value : (uint64_t)value);
}

void json_double(struct buffer *out, const char *key, double value)
{
    json_key(out, key);
    if (isfinite(value))
        buffer_format(out, "%.10g", value);
    else
        buffer_put_text(out, "null");
}

void json_bool(struct buffer *out, const char *key, bool value)
{
    json_key(out, key);
    buffer_put_text(out, value ? "true" : "false");
}

void json_nothing(struct buffer *out, const char *key)
{
    json_key(out, key);
    buffer_put_text(out, "null");
}

void json_hex(struct buffer *out, const char *key, const uint8_t *bytes, size_t length)
{
    json_key(out, key);
    uint8_t *at = buffer_reserve(out, length * 2 + 2);
    *at++ = '"';
    for (size_t i = 0; i < length; i++)
        at = put_hex_byte(at, bytes[i]);
    *at = '"';
    out->length += length * 2 + 2;
}

void json_time(struct buffer *out, const char *key, int64_t wall_us)
{
    if (!wall_us)
        return;
    json_key(out, key);
    char *at = (char *)buffer_reserve(out, TIME_TEXT_SIZE + 1);
    at[0] = '"';
    time_format(wall_us, at + 1);
    at[TIME_TEXT_SIZE] = '"';
    out->length += TIME_TEXT_SIZE + 1;
}

void json_raw(struct buffer *out, const char *key, const void *json, size_t length)
{
    if (!length)
        return;
    json_key(out, key);
    buffer_put(out, json, length);
}
