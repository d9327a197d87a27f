/* Values in the binary format of COPY: a length, or -1 for NULL, then what the type's receive
 * function reads (the PostgreSQL manual, COPY, "Binary Format"). */
#pragma once

#include "parsers/address.h"
#include "support/buffer.h"

enum pg_type {
    PG_BOOL = 16,
    PG_BYTES = 17,
    PG_INT8 = 20,
    PG_INT2 = 21,
    PG_INT4 = 23,
    PG_TEXT = 25,
    PG_JSON = 114,
    PG_FLOAT4 = 700,
    PG_FLOAT8 = 701,
    PG_INT4_ARRAY = 1007,
    PG_TEXT_ARRAY = 1009,
    PG_INT8_ARRAY = 1016,
    PG_TIMESTAMPTZ = 1184,
    PG_NUMERIC = 1700,
    PG_JSONB = 3802,
};

void binary_header(struct buffer *out);
void binary_trailer(struct buffer *out);

static inline void binary_null(struct buffer *out)
{
    buffer_put_u32(out, UINT32_MAX);
}

/* A smallint, integer or bigint, by its `octets`. */
static inline void binary_number(struct buffer *out, bool present, uint64_t value, uint32_t octets)
{
    buffer_put_u32(out, present ? octets : UINT32_MAX);
    if (present && octets == 8)
        buffer_put_u64(out, value);
    else if (present && octets == 4)
        buffer_put_u32(out, (uint32_t)value);
    else if (present)
        buffer_put_u16(out, (uint16_t)value);
}

/* Starts a value whose length binary_end() fills in. Returns where it starts. */
static inline size_t binary_begin(struct buffer *out)
{
    buffer_put_u32(out, 0);
    return out->length - 4;
}

static inline void binary_end(struct buffer *out, size_t start)
{
    store_u32(out->data + start, (uint32_t)(out->length - start - 4));
}

/* Each of these writes NULL for what events leave out: no text, address or members, time zero,
 * false. */
void binary_flag(struct buffer *out, bool value);
void binary_text(struct buffer *out, const char *text);
void binary_time(struct buffer *out, int64_t wall_us);
void binary_inet(struct buffer *out, const struct address *address);
void binary_cidr(struct buffer *out, const struct prefix *prefix);
void binary_jsonb(struct buffer *out, const struct buffer *json);

/* Elements are values like any other. */
size_t binary_begin_array(struct buffer *out, enum pg_type element);
void binary_end_array(struct buffer *out, size_t start, size_t count);

/* The day that binary_time() puts a time in, counted from 1970. */
int64_t binary_day(int64_t wall_us);
