#include "collector/receiver/label_stacks.h"

/* The 20 bits of label in a field of 0x800000. */
enum { COMPATIBILITY_LABEL = 0x80000 };

static bool find_path(const struct path_store *store, const struct nlri *nlri, struct path *path)
{
    uint32_t key =
        key_store_find(store->keys, key_of(store->keys->class, nlri, &store->rib->key_scratch));

    *path = (struct path){.id = nlri->path_id, .has_id = nlri->has_path_id};
    return path_store_find(store, key, path);
}

/* The usual fillers of the one field lack the bottom-of-stack bit. Without a check of the label,
 * the withdrawal of an unknown 10.0.1.0/24 would read as a stack and the default route. */
static bool repeats_a_stack(const struct path_store *store, const struct nlri *stacked)
{
    uint32_t label = stacked->labels[0];
    struct path path;

    if (!find_path(store, stacked, &path))
        return false;
    return label == path.label || (label && label != COMPATIBILITY_LABEL);
}

void unstack_withdrawals(const struct path_store *store, struct nlri_block block,
                         struct buffer *out)
{
    struct nlri plain, stacked;
    struct path path;

    for (struct nlri_block before = block; nlri_next(&block, &plain); before = block) {
        before.withdrawal = false;
        bool is_stack = nlri_next(&before, &stacked) && stacked.label_count > 1 &&
                        !find_path(store, &plain, &path) && repeats_a_stack(store, &stacked);
        nlri_put_withdrawal(block.class, is_stack ? &stacked : &plain, out);
    }
}
