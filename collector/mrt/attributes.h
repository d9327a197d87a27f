/* An attribute set in the form that an entry of TABLE_DUMP_V2 has (RFC 6396, 4.3.4). */
#pragma once

#include "parsers/attributes/attributes.h"
#include "support/buffer.h"

/* AS numbers get four octets, with AS4_PATH and AS4_AGGREGATOR merged in. The next hop becomes
 * NEXT_HOP, or an MP_REACH_NLRI that holds nothing else. */
void mrt_put_attributes(struct buffer *out, struct family family, struct cursor set);
