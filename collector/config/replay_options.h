/* What the operator can say about `ribtide replay`. */
#pragma once

#include <stdint.h>

#include "support/setting.h"

struct replay_options {
    char *router;
    int64_t patience_us;
};

extern const struct setting replay_settings[];
