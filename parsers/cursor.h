/* The one reader of wire bytes. A read past the end yields zeros, empties the cursor and sets
 * `failed` for good, so a decoder reads its fields and then checks once. A cursor borrows its
 * bytes.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* For the readers below: left to itself, link-time optimisation makes calls of them. */
#define CURSOR_INLINE static inline __attribute__((always_inline))

struct cursor {
    const uint8_t *data;
    uint32_t length; /* what is left; narrow, so that a cursor is passed in two registers */
    bool failed;
};

CURSOR_INLINE struct cursor cursor_of(const void *data, size_t length)
{
    return (struct cursor){.data = data, .length = (uint32_t)length};
}

/* Everything was read, and no more. */
CURSOR_INLINE bool cursor_finished(const struct cursor *cursor)
{
    return !cursor->failed && !cursor->length;
}

CURSOR_INLINE void cursor_fail(struct cursor *cursor)
{
    cursor->length = 0;
    cursor->failed = true;
}

/* A child cursor over the next `length` bytes. If they are not there, both have failed. */
CURSOR_INLINE struct cursor cursor_take(struct cursor *cursor, size_t length)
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

/* As cursor_take(), for a header of a fixed size. After this one check, the compiler knows the
 * child's length and leaves out the check of each field. */
CURSOR_INLINE bool cursor_take_header(struct cursor *cursor, size_t length, struct cursor *header)
{
    *header = cursor_of(cursor->data, length);
    cursor_take(cursor, length);
    return !cursor->failed;
}

CURSOR_INLINE struct cursor cursor_rest(struct cursor *cursor)
{
    return cursor_take(cursor, cursor->length);
}

CURSOR_INLINE void cursor_skip(struct cursor *cursor, size_t length)
{
    cursor_take(cursor, length);
}

CURSOR_INLINE void cursor_copy(struct cursor *cursor, void *out, size_t length)
{
    struct cursor field = cursor_take(cursor, length);

    if (field.length)
        memcpy(out, field.data, length);
    else
        memset(out, 0, length);
}

/* A big-endian number of up to 8 octets. */
CURSOR_INLINE uint64_t cursor_number(struct cursor *cursor, size_t octets)
{
    struct cursor field = cursor_take(cursor, octets);
    uint64_t value = 0;

    if (field.length)
#pragma GCC unroll 8
        for (size_t i = 0; i < octets; i++)
            value = value << 8 | field.data[i];
    return value;
}

CURSOR_INLINE uint8_t cursor_u8(struct cursor *cursor)
{
    return (uint8_t)cursor_number(cursor, 1);
}

CURSOR_INLINE uint16_t cursor_u16(struct cursor *cursor)
{
    return (uint16_t)cursor_number(cursor, 2);
}

CURSOR_INLINE uint32_t cursor_u24(struct cursor *cursor)
{
    return (uint32_t)cursor_number(cursor, 3);
}

CURSOR_INLINE uint32_t cursor_u32(struct cursor *cursor)
{
    return (uint32_t)cursor_number(cursor, 4);
}

CURSOR_INLINE uint64_t cursor_u64(struct cursor *cursor)
{
    return cursor_number(cursor, 8);
}

/* A field that starts with its own length, of one or two octets. */
CURSOR_INLINE struct cursor cursor_sized8(struct cursor *cursor)
{
    return cursor_take(cursor, cursor_u8(cursor));
}

CURSOR_INLINE struct cursor cursor_sized16(struct cursor *cursor)
{
    return cursor_take(cursor, cursor_u16(cursor));
}

CURSOR_INLINE struct cursor cursor_sized32(struct cursor *cursor)
{
    return cursor_take(cursor, cursor_u32(cursor));
}

/* What was read between an earlier copy of a cursor and its present state. */
CURSOR_INLINE struct cursor cursor_between(struct cursor earlier, const struct cursor *now)
{
    return cursor_of(earlier.data, earlier.length - now->length);
}

CURSOR_INLINE bool cursor_equal(struct cursor a, struct cursor b)
{
    return a.length == b.length && (!a.length || memcmp(a.data, b.data, a.length) == 0);
}
