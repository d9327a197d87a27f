/* One path to a key, as a table knows it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A value: tables keep it in whichever form is smallest. */
struct path {
    uint32_t attributes; /* a handle of the attribute pool */
    uint32_t generation; /* the owner's, when the route was last announced */
    uint32_t id;
    uint32_t digest;     /* of an NLRI that holds more than its key, such as labels; else 0 */
    uint32_t label : 24; /* the first */
    bool has_id : 1, has_label : 1;
    bool borrowed : 1; /* copied from another view, with no event */
};

/* In its attributes, or in what its NLRI holds besides the key. */
static inline bool path_differs(struct path a, struct path b)
{
    return a.attributes != b.attributes || a.digest != b.digest;
}

enum put_result { PUT_ADDED, PUT_REPLACED, PUT_REFUSED };
