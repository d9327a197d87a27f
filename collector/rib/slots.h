/* A sparse array of 8-byte slots, indexed by key number. Only the slots that are in use take
 * memory, so a peer with every route and a peer with a few both pay little. {0} is empty. */
#pragma once

#include "collector/rib/arena.h"

#define NO_SLOT UINT32_MAX

struct slot {
    uint32_t content, generation;
};

struct slots {
    uint32_t *blocks; /* handles */
    uint32_t block_count;
};

/* Pointers last until the next addition or removal. */
struct slot *slots_find(const struct slots *slots, const struct arena *arena, uint32_t index);
/* Has the slot fetched from memory, while the caller does something else. */
void slots_expect(const struct slots *slots, const struct arena *arena, uint32_t index);
/* `index` is not in use yet. */
struct slot *slots_add(struct slots *slots, struct arena *arena, uint32_t index);
void slots_remove(struct slots *slots, struct arena *arena, uint32_t index);
/* The first index in use from `index` on, or NO_SLOT. */
uint32_t slots_next(const struct slots *slots, const struct arena *arena, uint32_t index);
/* Moves on from `index`, within its page, past the slots whose generation is not lower. */
uint32_t slots_skip_newer(const struct slots *slots, const struct arena *arena, uint32_t index,
                          uint32_t generation);
/* Slots still in use are left to the arena. */
void slots_free(struct slots *slots, struct arena *arena);
