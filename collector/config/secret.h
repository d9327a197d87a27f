/* Values that are kept outside the configuration. */
#pragma once

#include "support/error.h"

/* What "env:NAME" or "file:PATH" refers to, less a file's byte-order mark and final line ends; or
 * any other text as it is. The caller frees it. NULL on failure. */
char *secret_resolve(const char *text, struct error *error);
