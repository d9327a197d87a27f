#include "support/random.h"

#include <stdlib.h>

uint64_t random_u64(void)
{
    uint64_t value;

    arc4random_buf(&value, sizeof value);
    return value;
}
