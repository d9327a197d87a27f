/* The routes that a ROUTE-REFRESH's options select (the options draft, 8, 9 and 11). */
#pragma once

#include "collector/rib/scope.h"
#include "support/buffer.h"

struct selection {
    struct scope scope;
    struct buffer canonical; /* the O flag and the set of options, for comparing */
    struct buffer words;
    bool has_unknown;
};

/* A NULL `refresh` selects the whole family. */
void selection_init(struct selection *selection, const struct bgp_refresh *refresh);
void selection_free(struct selection *selection);
bool selection_equal(const struct selection *a, const struct selection *b);
