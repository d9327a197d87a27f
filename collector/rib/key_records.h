/* Gives keys their numbers, and finds a key by its number. */
#pragma once

#include "collector/rib/arena.h"
#include "collector/rib/key.h"

#define NO_KEY UINT32_MAX

struct key_record {
    uint64_t head;
    uint32_t references;
    union {
        uint32_t long_key; /* a handle, or 0 */
        uint32_t next_free;
    };
};

enum { RECORDS_PER_BLOCK = 512 };

/* The records are in the arena, whose huge pages make them cheap to add and to reach. */
struct key_records {
    struct arena *arena;
    struct key_record **blocks;
    uint32_t count;      /* with the numbers that are free again */
    uint32_t capacity;   /* of `blocks`, in records */
    uint32_t first_free; /* or NO_KEY */
};

static inline struct key_record *key_record_at(const struct key_records *records, uint32_t number)
{
    return &records->blocks[number / RECORDS_PER_BLOCK][number % RECORDS_PER_BLOCK];
}

/* The new record has no references. */
uint32_t key_records_add(struct key_records *records, struct key key);
void key_records_remove(struct key_records *records, uint32_t number);
struct key key_records_get(const struct key_records *records, uint32_t number);
