/* A growing byte string. {0} is an empty buffer; set `length` to 0 to reuse one. */
#pragma once

#include <endian.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Their lengths are mostly constants, which only inlining can exploit. */
#define BUFFER_INLINE static inline __attribute__((always_inline))

struct buffer {
    uint8_t *data;
    size_t length, capacity;
};

void buffer_grow(struct buffer *buffer, size_t more);
void buffer_free(struct buffer *buffer);
/* Drops `count` bytes from the front. */
void buffer_consume(struct buffer *buffer, size_t count);
__attribute__((format(printf, 2, 3))) void buffer_format(struct buffer *buffer, const char *format,
                                                         ...);
/* The contents as a C string, valid until the next change. */
const char *buffer_text(struct buffer *buffer);

/* Room for `count` more bytes. The caller adds what it wrote to `length`. */
BUFFER_INLINE uint8_t *buffer_reserve(struct buffer *buffer, size_t count)
{
    if (!buffer->data || buffer->capacity - buffer->length < count)
        buffer_grow(buffer, count);
    return buffer->data + buffer->length;
}

BUFFER_INLINE void buffer_put(struct buffer *buffer, const void *data, size_t count)
{
    if (count)
        memcpy(buffer_reserve(buffer, count), data, count);
    buffer->length += count;
}

BUFFER_INLINE void buffer_put_text(struct buffer *buffer, const char *text)
{
    buffer_put(buffer, text, strlen(text));
}

/* Numbers are written most significant byte first. */
BUFFER_INLINE void buffer_put_u8(struct buffer *buffer, uint8_t value)
{
    buffer_put(buffer, &value, 1);
}

BUFFER_INLINE void buffer_put_u16(struct buffer *buffer, uint16_t value)
{
    buffer_put(buffer, (uint8_t[]){(uint8_t)(value >> 8), (uint8_t)value}, 2);
}

BUFFER_INLINE void store_u32(uint8_t *at, uint32_t value)
{
    memcpy(at, &(uint32_t){htobe32(value)}, sizeof value);
}

BUFFER_INLINE void buffer_put_u32(struct buffer *buffer, uint32_t value)
{
    store_u32(buffer_reserve(buffer, 4), value);
    buffer->length += 4;
}

BUFFER_INLINE void buffer_put_u64(struct buffer *buffer, uint64_t value)
{
    buffer_put(buffer, &(uint64_t){htobe64(value)}, sizeof value);
}
