#include "parsers/nlri/nlri.h"

bool nlri_next(struct nlri_block *block, struct nlri *nlri)
{
    if (!block->bytes.length)
        return false;

    /* The labels are the larger half of the struct, and `label_count` covers them. */
    memset(nlri, 0, offsetof(struct nlri, labels));
    if (block->add_path) { /* RFC 7911, 3 */
        nlri->has_path_id = true;
        nlri->path_id = cursor_u32(&block->bytes);
    }
    struct cursor start = block->bytes;
    block->class->read(block->class, &block->bytes, block->withdrawal, nlri);
    nlri->wire = cursor_between(start, &block->bytes);
    return !block->bytes.failed;
}
