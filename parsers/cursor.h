/* The one reader of wire bytes. A read past the end yields zeros, empties the cursor and sets
 * `failed` for good, so a decoder reads its fields and then checks once. A cursor borrows its
 * bytes.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct cursor {
    const uint8_t *data;
    size_t length; /* what is left */
    bool failed;
};

static inline struct cursor cursor_of(const void *data, size_t length)
{
    return (struct cursor){.data = data, .length = length};
}

/* Everything was read, and no more. */
static inline bool cursor_finished(const struct cursor *cursor)
{
    return !cursor->failed && !cursor->length;
}

static inline void cursor_fail(struct cursor *cursor)
{
    cursor->length = 0;
    cursor->failed = true;
}

/* A child cursor over the next `length` bytes. If they are not there, both have failed. */
static inline struct cursor cursor_take(struct cursor *cursor, size_t length)
{
    if (length > cursor->length || cursor->failed) {
        cursor_fail(cursor);
        return *cursor;
    }
    struct cursor child = cursor_of(cursor->data, length);
    if (length)
        cursor->data += length;
    cursor->length -= length;
    return child;
}

static inline struct cursor cursor_rest(struct cursor *cursor)
{
    return cursor_take(cursor, cursor->length);
}

static inline void cursor_skip(struct cursor *cursor, size_t length)
{
    cursor_take(cursor, length);
}

static inline void cursor_copy(struct cursor *cursor, void *out, size_t length)
{
    struct cursor field = cursor_take(cursor, length);

    if (field.length)
        memcpy(out, field.data, length);
    else
        memset(out, 0, length);
}

/* A big-endian number of up to 8 octets. */
static inline uint64_t cursor_number(struct cursor *cursor, size_t octets)
{
    struct cursor field = cursor_take(cursor, octets);
    uint64_t value = 0;

    if (field.length)
#pragma GCC unroll 8
        for (size_t i = 0; i < octets; i++)
            value = value << 8 | field.data[i];
    return value;
}

static inline uint8_t cursor_u8(struct cursor *cursor)
{
    return (uint8_t)cursor_number(cursor, 1);
}

static inline uint16_t cursor_u16(struct cursor *cursor)
{
    return (uint16_t)cursor_number(cursor, 2);
}

static inline uint32_t cursor_u24(struct cursor *cursor)
{
    return (uint32_t)cursor_number(cursor, 3);
}

static inline uint32_t cursor_u32(struct cursor *cursor)
{
    return (uint32_t)cursor_number(cursor, 4);
}

static inline uint64_t cursor_u64(struct cursor *cursor)
{
    return cursor_number(cursor, 8);
}

/* A field that starts with its own length, of one or two octets. */
static inline struct cursor cursor_sized8(struct cursor *cursor)
{
    return cursor_take(cursor, cursor_u8(cursor));
}

static inline struct cursor cursor_sized16(struct cursor *cursor)
{
    return cursor_take(cursor, cursor_u16(cursor));
}

/* What was read between an earlier copy of a cursor and its present state. */
static inline struct cursor cursor_between(struct cursor earlier, const struct cursor *now)
{
    return cursor_of(earlier.data, earlier.length - now->length);
}

static inline bool cursor_equal(struct cursor a, struct cursor b)
{
    return a.length == b.length && (!a.length || memcmp(a.data, b.data, a.length) == 0);
}
