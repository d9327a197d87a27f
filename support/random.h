/* Unpredictable numbers from the kernel, for identifiers and hash seeds. */
#pragma once

#include <stdint.h>

uint64_t random_u64(void);
