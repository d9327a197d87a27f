/* The memory of one router's tables: blocks with no header, named by 31-bit handles and cut from
 * large chunks. Blocks never move. {0} is an empty arena.
 *
 * A released block joins its free neighbours in one run, so that its memory can serve any size. A
 * new block is a run of just its size if there is one. Otherwise it is cut from the open run, where
 * blocks that are made one after another lie side by side. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { ARENA_UNIT = 8, ARENA_CHUNK_BITS = 18, ARENA_MAX_BLOCK = 1024 * 1024 };
enum { ARENA_EXACT_UNITS = 128, ARENA_SIZE_CLASSES = ARENA_EXACT_UNITS + 12 };

struct arena {
    uint8_t **chunks;
    uint32_t chunk_count;
    uint32_t open, open_units;
    uint32_t free_runs[ARENA_SIZE_CLASSES];
};

/* The block is not zeroed. The handle is never 0. */
uint32_t arena_allocate(struct arena *arena, size_t size);
/* `size` is the one it was allocated with. */
void arena_release(struct arena *arena, uint32_t handle, size_t size);
/* Handles are running out: store no more routes. */
bool arena_nearly_full(const struct arena *arena);
/* Gives back up to `chunks` chunks. True when the arena is empty. */
bool arena_dismantle(struct arena *arena, size_t chunks);

static inline void *arena_at(const struct arena *arena, uint32_t handle)
{
    size_t unit = handle & ((UINT32_C(1) << ARENA_CHUNK_BITS) - 1);
    return arena->chunks[handle >> ARENA_CHUNK_BITS] + unit * ARENA_UNIT;
}
