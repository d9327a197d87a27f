/* Nothing in an AS_PATH says how wide its numbers are, routers do not always set BMP's A flag to
 * match, and some paths parse with either width. This finds the width that fits. */
#pragma once

#include "parsers/attributes/attributes.h"

/* What earlier paths of one peer and view showed. {0} is nothing yet. */
struct as_width_memory {
    uint8_t shown;  /* by the last path that could be read in one way only */
    uint8_t stated; /* what its message claimed; under another claim, `shown` proves nothing */
};

/* `stated` is the width that the message claims. `negotiated` is that of the BGP session, or 0:
 * routers that pass an UPDATE on as it came keep that one. Updates `memory`. */
uint8_t as_width_choose(struct cursor path, uint8_t stated, uint8_t negotiated,
                        struct as_width_memory *memory);
