/* What the tables of one router share: memory, attribute sets, and the keys of each family. */
#pragma once

#include "collector/rib/attribute_pool.h"
#include "collector/rib/key_store.h"
#include "support/list.h"

/* It points into itself, so it must not be moved. */
struct rib {
    struct arena arena;
    struct attribute_pool attributes;
    struct list stores;
    struct hash_index chains; /* for chain.h */
    uint32_t chain_seed;
    struct buffer key_scratch, nlri_scratch; /* for key_of() and key_to_nlri() */
};

void rib_init(struct rib *rib);
struct key_store *rib_keys(struct rib *rib, const struct family_class *class);
/* Frees a bounded part of it, the contents of its tables included. True when all is gone. */
bool rib_dismantle(struct rib *rib);
