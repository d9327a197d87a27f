#include "collector/rib/rib.h"

#include <stdlib.h>

#include "support/memory.h"
#include "support/random.h"

enum { CHUNKS_PER_STEP = 16 };

struct family_keys {
    struct link link;
    struct key_store store;
};

void rib_init(struct rib *rib)
{
    *rib = (struct rib){.chain_seed = (uint32_t)random_u64()};
    hash_index_init(&rib->chains, &rib->arena);
    attribute_pool_init(&rib->attributes, &rib->arena);
}

struct key_store *rib_keys(struct rib *rib, const struct family_class *class)
{
    LIST_EACH (struct family_keys, keys, &rib->stores, link)
        if (keys->store.class == class)
            return &keys->store;

    struct family_keys *added = must_calloc(1, sizeof *added);
    key_store_init(&added->store, &rib->arena, class);
    list_append(&rib->stores, &added->link);
    return &added->store;
}

bool rib_dismantle(struct rib *rib)
{
    if (!arena_dismantle(&rib->arena, CHUNKS_PER_STEP))
        return false;
    LIST_EACH (struct family_keys, keys, &rib->stores, link) {
        key_store_free(&keys->store);
        free(keys);
    }
    rib->stores = (struct list){0};
    hash_index_free(&rib->chains);
    attribute_pool_free(&rib->attributes);
    buffer_free(&rib->key_scratch);
    buffer_free(&rib->nlri_scratch);
    return true;
}
