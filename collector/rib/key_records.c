#include "collector/rib/key_records.h"

#include "support/memory.h"

struct long_key {
    uint32_t length;
    uint8_t bytes[];
};

struct key key_records_get(const struct key_records *records, uint32_t number)
{
    const struct key_record *record = key_record_at(records, number);
    struct key key = {.head = record->head};

    if (record->long_key) {
        const struct long_key *stored = arena_at(records->arena, record->long_key);
        key.whole = cursor_of(stored->bytes, stored->length);
    }
    return key;
}

static void add_block(struct key_records *records)
{
    uint32_t block = records->count / RECORDS_PER_BLOCK;
    uint32_t handle = arena_allocate(records->arena, RECORDS_PER_BLOCK * sizeof(struct key_record));

    if (records->count == records->capacity) {
        uint32_t blocks = block + block / 2 + 1;
        records->blocks =
            (struct key_record **)must_realloc((void *)records->blocks, blocks, sizeof(void *));
        records->capacity = blocks * RECORDS_PER_BLOCK;
    }
    records->blocks[block] = arena_at(records->arena, handle);
}

static uint32_t unused_number(struct key_records *records)
{
    uint32_t number = records->first_free;

    if (number != NO_KEY) {
        records->first_free = key_record_at(records, number)->next_free;
        return number;
    }
    if (records->count % RECORDS_PER_BLOCK == 0)
        add_block(records);
    return records->count++;
}

static uint32_t store_long_key(struct arena *arena, struct cursor whole)
{
    if (!whole.length)
        return 0;

    uint32_t handle = arena_allocate(arena, sizeof(struct long_key) + whole.length);
    struct long_key *stored = arena_at(arena, handle);
    stored->length = (uint32_t)whole.length;
    memcpy(stored->bytes, whole.data, whole.length);
    return handle;
}

uint32_t key_records_add(struct key_records *records, struct key key)
{
    uint32_t number = unused_number(records);

    *key_record_at(records, number) = (struct key_record){
        .head = key.head, .long_key = store_long_key(records->arena, key.whole)};
    return number;
}

void key_records_remove(struct key_records *records, uint32_t number)
{
    struct key_record *record = key_record_at(records, number);

    if (record->long_key)
        arena_release(records->arena, record->long_key,
                      sizeof(struct long_key) + key_records_get(records, number).whole.length);
    record->next_free = records->first_free;
    records->first_free = number;
}
