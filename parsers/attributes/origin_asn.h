#pragma once

#include "parsers/attributes/attributes.h"

/* The last AS of the path. A path that is empty, or ends in a set, names none (RFC 6811, 2). */
static inline bool as_path_origin(const struct attributes *attributes, uint32_t *origin)
{
    struct as_path_walk walk = as_path_begin(attributes);
    bool named = false;

    while (as_path_next(&walk, origin))
        named = walk.type == AS_SEQUENCE;
    return named;
}
