/* Why something failed, as a sentence for the operator. */
#pragma once

#include <stdbool.h>

struct error {
    char message[512];
};

/* Always returns false, for `return error_set(...)`. */
__attribute__((format(printf, 2, 3))) bool error_set(struct error *error, const char *format, ...);
