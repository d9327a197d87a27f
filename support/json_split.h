/* Takes apart JSON that this program or its database wrote, one level at a time. Nothing is
 * converted, so numbers stay exact. It finds where values end, and does not check their insides. */
#pragma once

#include <stdbool.h>

#include "support/buffer.h"

struct json_part {
    const char *text;
    size_t length;
};

/* `*at` is in a C string, past the opening bracket. An object's names and values come in turn.
 * False where no whole value follows; `*at` is then at the closing bracket, if all is well. */
bool json_next_part(const char **at, struct json_part *part);

/* Without the spaces and line ends between its tokens. */
void json_put_compact(struct buffer *out, struct json_part part);
