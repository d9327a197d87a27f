/* Writes compact JSON into a buffer. A comma goes in wherever the last byte calls for one, so there
 * is no state, and fragments can be joined. `key` is trusted ASCII, or NULL inside a list and at
 * the top level. */
#pragma once

#include <stdbool.h>

#include "support/buffer.h"

/* Starts a value. Inline, so that literal keys are copied without a strlen. */
BUFFER_INLINE void json_key(struct buffer *out, const char *key)
{
    size_t length = key ? strlen(key) : 0;
    uint8_t *at = buffer_reserve(out, length + 4);
    uint8_t last = out->length ? at[-1] : '\n';

    if (last != '{' && last != '[' && last != ':' && last != '\n')
        *at++ = ',';
    if (key) {
        *at++ = '"';
        at = mempcpy(at, key, length);
        *at++ = '"';
        *at++ = ':';
    }
    out->length = (size_t)(at - out->data);
}

void json_put_decimal(struct buffer *out, uint64_t value);
/* Quotes and escapes any bytes; NUL and invalid UTF-8 become U+FFFD. */
void json_put_string(struct buffer *out, const void *text, size_t length);

BUFFER_INLINE void json_number(struct buffer *out, const char *key, uint64_t value)
{
    json_key(out, key);
    json_put_decimal(out, value);
}

/* A NULL `text` writes nothing: absent and null mean the same. */
BUFFER_INLINE void json_text(struct buffer *out, const char *key, const char *text)
{
    if (!text)
        return;
    json_key(out, key);
    json_put_string(out, text, strlen(text));
}

static inline void json_open(struct buffer *out, const char *key)
{
    json_key(out, key);
    buffer_put_u8(out, '{');
}

static inline void json_close(struct buffer *out)
{
    buffer_put_u8(out, '}');
}

BUFFER_INLINE void json_open_list(struct buffer *out, const char *key)
{
    json_key(out, key);
    buffer_put_u8(out, '[');
}

static inline void json_close_list(struct buffer *out)
{
    buffer_put_u8(out, ']');
}

void json_signed(struct buffer *out, const char *key, int64_t value);
/* NaN and the infinities become null. */
void json_double(struct buffer *out, const char *key, double value);
void json_bool(struct buffer *out, const char *key, bool value);
void json_nothing(struct buffer *out, const char *key);
void json_hex(struct buffer *out, const char *key, const uint8_t *bytes, size_t length);
/* RFC 3339. Zero means unknown, and writes nothing. */
void json_time(struct buffer *out, const char *key, int64_t wall_us);
/* Appends members or a value that are JSON already. */
void json_raw(struct buffer *out, const char *key, const void *json, size_t length);
