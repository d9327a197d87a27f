#include "collector/session/label_stacks.h"

/* The 20 bits of label in a field of 0x800000. */
enum { COMPATIBILITY_LABEL = 0x80000 };

static bool find_path(const struct table *table, const struct nlri *nlri, struct path *path)
{
    uint32_t key =
        key_store_find(table->keys, key_of(table->keys->class, nlri, &table->rib->key_scratch));

    if (!table_has(table, key))
        return false;
    for (struct path_walk paths = table_paths(table, key); path_next(&paths, path);)
        if (!path->has_id || !nlri->has_path_id || path->id == nlri->path_id)
            return true;
    return false;
}

/* The usual fillers of the one field lack the bottom-of-stack bit. Without a check of the label,
 * the withdrawal of an unknown 10.0.1.0/24 would read as a stack and the default route. */
static bool repeats_a_stack(const struct table *table, const struct nlri *stacked)
{
    uint32_t label = stacked->labels[0];
    struct path path;

    if (!find_path(table, stacked, &path))
        return false;
    return label == path.label || (label && label != COMPATIBILITY_LABEL);
}

void unstack_withdrawals(const struct table *table, struct nlri_block block, struct buffer *out)
{
    struct nlri plain, stacked;
    struct path path;

    for (struct nlri_block before = block; nlri_next(&block, &plain); before = block) {
        before.withdrawal = false;
        bool is_stack = nlri_next(&before, &stacked) && stacked.label_count > 1 &&
                        !find_path(table, &plain, &path) && repeats_a_stack(table, &stacked);
        nlri_put_withdrawal(block.class, is_stack ? &stacked : &plain, out);
    }
}
