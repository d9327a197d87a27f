#include "collector/rib/arena.h"

#include <stdlib.h>
#include <string.h>

#include <sanitizer/asan_interface.h>

#include "support/memory.h"

enum { CHUNK_UNITS = 1 << ARENA_CHUNK_BITS, CHUNK_BYTES = CHUNK_UNITS * ARENA_UNIT };
enum { MAX_CHUNKS = 1 << (31 - ARENA_CHUNK_BITS), SPARE_CHUNKS = 16, SMALL_CHUNKS = 2 };

struct size_class {
    uint32_t index, units;
};

/* Exact for small blocks; the rare large ones go up to a power of two. */
static struct size_class class_of(size_t size)
{
    uint32_t units = (uint32_t)((size + ARENA_UNIT - 1) / ARENA_UNIT);
    struct size_class class = {ARENA_EXACT_UNITS, ARENA_EXACT_UNITS};

    if (units <= ARENA_EXACT_UNITS)
        return (struct size_class){units, units};
    for (; class.units < units; class.units *= 2)
        class.index++;
    return class;
}

static void add_chunk(struct arena *arena)
{
    uint8_t *chunk = must_map(CHUNK_BYTES);

    /* Not for a small router, which touches only a part of its chunks. */
    advise_huge_pages(chunk, CHUNK_BYTES, arena->chunk_count >= SMALL_CHUNKS);

    ASAN_POISON_MEMORY_REGION(chunk, CHUNK_BYTES);
    arena->chunks = must_realloc(arena->chunks, arena->chunk_count + 1, sizeof *arena->chunks);
    arena->chunks[arena->chunk_count++] = chunk;
    arena->units_left = CHUNK_UNITS - 1; /* so that no handle is 0 */
}

uint32_t arena_allocate(struct arena *arena, size_t size)
{
    struct size_class class = class_of(size);
    uint32_t *free_block = &arena->free_blocks[class.index], handle = *free_block;

    if (!handle) {
        if (arena->units_left < class.units)
            add_chunk(arena);
        handle = (arena->chunk_count << ARENA_CHUNK_BITS) - arena->units_left;
        arena->units_left -= class.units;
    }
    ASAN_UNPOISON_MEMORY_REGION(arena_at(arena, handle), size);
    if (*free_block)
        memcpy(free_block, arena_at(arena, handle), sizeof *free_block);
    return handle;
}

void arena_release(struct arena *arena, uint32_t handle, size_t size)
{
    uint32_t *free_block = &arena->free_blocks[class_of(size).index];

    memcpy(arena_at(arena, handle), free_block, sizeof *free_block);
    *free_block = handle;
    ASAN_POISON_MEMORY_REGION(arena_at(arena, handle), size);
}

bool arena_nearly_full(const struct arena *arena)
{
    return arena->chunk_count >= MAX_CHUNKS - SPARE_CHUNKS;
}

bool arena_dismantle(struct arena *arena, size_t chunks)
{
    for (; chunks && arena->chunk_count; chunks--) {
        uint8_t *chunk = arena->chunks[--arena->chunk_count];
        ASAN_UNPOISON_MEMORY_REGION(chunk, CHUNK_BYTES);
        unmap(chunk, CHUNK_BYTES);
    }
    if (arena->chunk_count)
        return false;
    free(arena->chunks);
    *arena = (struct arena){0};
    return true;
}
