/* The routes that a ROUTE-REFRESH's options select (the options draft, 8, 9 and 11). */
#pragma once

#include "collector/rib/scope.h"
#include "support/buffer.h"

struct selection {
    struct scope scope;
    struct buffer canonical;      /* the O flag and the set of options, for comparing */
    struct buffer other_readings; /* the same for each of those, after its length */
    struct buffer options;        /* the message's, from which terms borrow */
    struct buffer words;
    bool has_unknown;
    bool ambiguous; /* the scope may not be the one that the sender meant */
};

/* A NULL `refresh` selects the whole family. */
void selection_init(struct selection *selection, const struct bgp_refresh *refresh);
void selection_free(struct selection *selection);
/* The table may have changed in between, so any reading of the later message will do. */
bool selection_equal(const struct selection *earlier, const struct selection *later);
