/* Applies the entries of a journal (format.h) to a router. It does no I/O. */
#pragma once

#include "collector/model/restore.h"

/* Set the first two, and zero the rest. */
struct loader {
    struct router *router;
    int64_t running_us; /* the collector's running time, now */

    struct ending gone;
    struct peer *peer;
    struct table *table;
    bool emptying; /* the table, from this key on: */
    uint32_t next_key;
    struct buffer sets; /* a ring with a reference to each of the last SET_WINDOW */
    uint64_t set_count;
};

/* Goes on until the entries or the budget run out, or one is malformed and fails the cursor. True
 * if it has no more to do with them. */
bool loader_apply(struct loader *loader, struct cursor *entries, size_t *budget);
/* As restore_finish(). It frees what the loader holds. */
void loader_finish(struct loader *loader, bool trusted);
