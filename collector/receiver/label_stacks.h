/* A labeled route's withdrawal has one label field, whatever it holds (RFC 8277, 2.4), but GoBGP
 * repeats the whole stack. Many such withdrawals parse both ways, so the table has to decide. */
#pragma once

#include "collector/rib/path_store.h"

/* Appends the block's withdrawals to `out`, each with one label field. A stack is taken as one
 * only where that reading alone names a route of the table. The block must be sound. */
void unstack_withdrawals(const struct path_store *store, struct nlri_block block,
                         struct buffer *out);

/* EVPN and VPLS have labels too, in fields of a fixed size. */
static inline bool family_has_label_stacks(const struct family_class *class)
{
    return class->has_labels && !class->write_key;
}
