/* Repeatable random numbers, for property tests. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

struct dice {
    unsigned short state[3];
};

static inline struct dice dice_of(unsigned seed)
{
    return (struct dice){{0x330e, (unsigned short)seed, (unsigned short)(seed >> 16)}};
}

/* From 0 to `sides` - 1. */
static inline uint32_t dice_roll(struct dice *dice, uint32_t sides)
{
    return (uint32_t)(erand48(dice->state) * sides);
}
