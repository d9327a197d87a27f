/* Finds the name that a mistyped one was probably meant to be. */
#pragma once

#include <stddef.h>

/* Start with just `typed`. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL while nothing is near */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *name);
